set(package_folder ${PROJECT_BINARY_DIR}/python/gnuradio/beamtrain)

file(GLOB modules RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *.py)
foreach(module ${modules})
    configure_file(${module} ${package_folder}/${module} COPYONLY)
endforeach()

# Each bind_NAME.cc is the extension module _NAME. Written by hand, they need no header hashes.
file(GLOB bindings RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS bind_*.cc)
add_custom_target(python_modules)
foreach(binding ${bindings})
    string(REGEX REPLACE "^bind(_.*)\\.cc$" "\\1" name ${binding})
    pybind11_add_module(${name} NO_EXTRAS ${binding})
    add_dependencies(python_modules ${name})
    target_link_libraries(${name} PRIVATE beamtrain_internals)
    # Glue is never hot, and optimising it doubles the time of a first build.
    target_compile_options(${name} PRIVATE -O0)
    set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_folder})
endforeach()
target_link_libraries(_blocks PRIVATE gnuradio-beamtrain)

# pybind11 shares types only between modules with the same ABI tag, and conda-forge blanks it.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blank_tag REGEX "PYBIND11_COMPILER_TYPE=\"\"")
if(blank_tag)
    target_compile_definitions(_blocks PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()
