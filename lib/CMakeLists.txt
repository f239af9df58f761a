option(IRSOFDMA_SANITIZE "Build the kernel with the address and undefined-behaviour sanitizers" OFF)

# Each folder serves the Python package of its name, and a new file in it is picked up at the next build.
file(GLOB sources CONFIGURE_DEPENDS module.cc */*.cc)
file(GLOB bindings CONFIGURE_DEPENDS module.cc */bindings.cc)
pybind11_add_module(_kernel NO_EXTRAS ${sources})
target_include_directories(_kernel PRIVATE .)
find_package(Threads REQUIRED)
target_link_libraries(_kernel PRIVATE Threads::Threads)
target_compile_features(_kernel PRIVATE cxx_std_17)
# -Wno-psabi: vectors are passed by value only between functions that are inlined.
target_compile_options(_kernel PRIVATE -Wall -Wextra -Wno-psabi -fno-math-errno -fno-trapping-math -ffp-contract=fast)
set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O1)
if(IRSOFDMA_SANITIZE)
    target_compile_options(_kernel PRIVATE -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(_kernel PRIVATE -fsanitize=address,undefined)
endif()
install(TARGETS _kernel DESTINATION "${package_dir}")
