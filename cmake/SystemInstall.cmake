# What `cmake --install` adds to a wheel's contents: the command, and GRC's blocks and examples in their usual places.
execute_process(
    COMMAND "${Python_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/inspect_python.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE answers OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
list(GET answers 0 default_python_dir)
list(GET answers 1 on_python_path)
list(GET answers 2 missing_packages)
if(NOT DEFINED GR_PYTHON_DIR)
    set(GR_PYTHON_DIR "${default_python_dir}")
endif()
set(blocks_dir share/gnuradio/grc/blocks)

if(NOT on_python_path)
    message(WARNING "Python does not search this prefix. After installing:\n"
        "  export PYTHONPATH=${CMAKE_INSTALL_PREFIX}/${GR_PYTHON_DIR}")
endif()
if(NOT CMAKE_INSTALL_PREFIX MATCHES "^/usr(/local)?/?$")
    message(WARNING "GRC does not search this prefix. Start it with `irsofdma grc`, or:\n"
        "  export GRC_BLOCKS_PATH=${CMAKE_INSTALL_PREFIX}/${blocks_dir}")
endif()
if(NOT missing_packages STREQUAL "none")
    message(WARNING "${Python_EXECUTABLE} lacks packages that this module uses: ${missing_packages}. "
        "See docs/install.md.")
endif()

get_filename_component(python_dir "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH python_dir_from_bin "${CMAKE_INSTALL_PREFIX}/bin" "${python_dir}")
configure_file(cmake/irsofdma.in irsofdma @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/irsofdma" DESTINATION bin)
install(DIRECTORY grc/ DESTINATION ${blocks_dir} FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/irsofdma PATTERN "__pycache__" EXCLUDE)
