# The library is every C file here but the emulator's.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/lib/emulator/[^/]*$")
add_library(beamtrain_objects OBJECT ${sources})
target_include_directories(beamtrain_objects PUBLIC
    ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/firmware)
target_compile_definitions(beamtrain_objects PRIVATE BEAMTRAIN_VERSION="${PROJECT_VERSION}")
target_compile_options(beamtrain_objects PRIVATE -fno-semantic-interposition)
target_link_libraries(beamtrain_objects PUBLIC
    PkgConfig::CORE_DEPENDENCIES OpenMP::OpenMP_C Threads::Threads ${CMAKE_DL_LIBS} m)
set_target_properties(beamtrain_objects PROPERTIES C_VISIBILITY_PRESET default)

# What include/beamtrain/ declares is public. The rest is for this release's own parts alone.
file(CONFIGURE OUTPUT symbols.map CONTENT
    "BEAMTRAIN_0 { global: beamtrain_*; local: *; }; BEAMTRAIN_PRIVATE_${PROJECT_VERSION} { bt_*; };")
add_library(beamtrain SHARED)
target_include_directories(beamtrain PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(beamtrain PRIVATE beamtrain_objects)
target_link_options(beamtrain PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/symbols.map,-Bsymbolic-functions)
set_target_properties(beamtrain PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

# Those parts link this: the shared library, with its internal headers and their needs.
add_library(beamtrain_internals INTERFACE)
target_link_libraries(beamtrain_internals INTERFACE beamtrain beamtrain_objects)

add_subdirectory(emulator)
if(BEAMTRAIN_GNURADIO)
    add_subdirectory(virtual_usrp)
    add_subdirectory(uhd)
    add_subdirectory(blocks)
    add_subdirectory(python)
endif()
