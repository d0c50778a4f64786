# What is installed, and the Debian package. The command finds its parts by their places under the
# prefix, so the folders are fixed, and an installation can be moved.
include(CMakePackageConfigHelpers)
set(package_files lib/cmake/beamtrain)

# install_binary(TARGET FOLDER WAY_TO_LIB [more for install])
function(install_binary target folder way_to_lib)
    set_target_properties(${target} PROPERTIES
        INSTALL_RPATH "$ORIGIN/${way_to_lib}" INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS ${target} ${ARGN} DESTINATION ${folder})
endfunction()

function(install_library target)
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES
        "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>;$<INSTALL_INTERFACE:include>")
    install_binary(${target} lib . EXPORT ${target}-targets)
    install(EXPORT ${target}-targets NAMESPACE beamtrain:: DESTINATION ${package_files})
    configure_file(${target}.pc.in ${target}.pc @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${target}.pc DESTINATION lib/pkgconfig)
endfunction()

install_binary(beamtrain_command bin ../lib)
install_binary(plugin-host lib/beamtrain ..)
install_library(beamtrain)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/beamtrain DESTINATION include)
write_basic_package_version_file(beamtrain-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES beamtrain-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/beamtrain-config-version.cmake
    DESTINATION ${package_files})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION share/doc/gr-beamtrain
    PATTERN scripts EXCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION share/doc/gr-beamtrain RENAME copyright)

install(DIRECTORY ../examples DESTINATION share/beamtrain PATTERN __pycache__ EXCLUDE)

if(NOT BEAMTRAIN_GNURADIO)
    return()
endif()

install_library(gnuradio-beamtrain)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio DESTINATION include)
install_binary(virtual_usrp lib/beamtrain ..)
install_binary(beamtrain-uhd lib . EXPORT gnuradio-beamtrain-targets)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/beamtrain-shell DESTINATION bin)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/grc/ DESTINATION share/gnuradio/grc/blocks)
install(DIRECTORY ${PROJECT_BINARY_DIR}/share/beamtrain DESTINATION share
    FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
file(GLOB flowgraph_files CONFIGURE_DEPENDS ../*.grc ../*.json ../*.csv)
install(FILES ${flowgraph_files} DESTINATION share/beamtrain)
install(DIRECTORY ../labs DESTINATION share/beamtrain)

# Python's folder depends on the prefix, which `cmake --install` and CPack can still change.
install(CODE "
    execute_process(COMMAND [[${PYTHON_EXECUTABLE}]] -E
        [[${CMAKE_CURRENT_SOURCE_DIR}/python_folder.py]] \"\${CMAKE_INSTALL_PREFIX}\"
        OUTPUT_VARIABLE python_folder OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)")
set(python_package "\${python_folder}/gnuradio/beamtrain")
install(DIRECTORY ${PROJECT_SOURCE_DIR}/lib/python/ DESTINATION ${python_package}
    FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
get_target_property(extensions python_modules MANUALLY_ADDED_DEPENDENCIES)
foreach(extension ${extensions})
    install_binary(${extension} ${python_package} ../../../../../lib)
endforeach()

execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import sys; print(sys.version_info.minor, end='')"
    OUTPUT_VARIABLE python_minor)
math(EXPR next_python_minor "${python_minor} + 1")
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-beamtrain authors" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Multiuser beam training for mmWave testbeds")
set(CPACK_PACKAGE_DESCRIPTION
    "GNU Radio blocks, a C library and a command with which USRPs that steer\nphased arrays find their beams over the air.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS gnuradio python3-numpy python3-matplotlib python3-pil
    "python3 (>= 3.${python_minor}~)" "python3 (<< 3.${next_python_minor})")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, python3-pyqt5, python3-pyqtgraph")
include(CPack)
