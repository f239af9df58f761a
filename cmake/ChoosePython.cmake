# Prefer the Python that imports GNU Radio, which need not be the first on PATH.
if(NOT Python_EXECUTABLE AND PYTHON_EXECUTABLE)
    set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}")
endif()
if(NOT Python_EXECUTABLE)
    find_program(first_python NAMES python3 python)
    foreach(candidate "${first_python}" /usr/bin/python3 /usr/local/bin/python3)
        execute_process(COMMAND "${candidate}" -c "from gnuradio import gr"
            RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
        if(NOT failed)
            set(Python_EXECUTABLE "${candidate}" CACHE FILEPATH "Python to build for")
            break()
        endif()
    endforeach()
    if(NOT Python_EXECUTABLE)
        message(WARNING "No Python here imports GNU Radio, so only the array code will work. "
            "Install GNU Radio 3.10, or name its Python with -DPython_EXECUTABLE=...")
    endif()
endif()
