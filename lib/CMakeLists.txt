# Every C file under lib/ and the firmware's portable core, which the emulator runs.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.c ${PROJECT_SOURCE_DIR}/firmware/core/*.c)

# The command, the blocks and the tests use internal functions, so they link the core statically.
add_library(beamtrain_core STATIC ${core_sources})
target_include_directories(beamtrain_core PUBLIC
    ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib ${PROJECT_SOURCE_DIR}/firmware)
target_compile_definitions(beamtrain_core PRIVATE BEAMTRAIN_VERSION="${PROJECT_VERSION}")
target_link_libraries(beamtrain_core PUBLIC
    PkgConfig::CORE_DEPENDENCIES OpenMP::OpenMP_C Threads::Threads m)

# libbeamtrain exports only what include/beamtrain/ declares.
add_library(beamtrain SHARED $<TARGET_OBJECTS:beamtrain_core>)
target_include_directories(beamtrain PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(beamtrain PRIVATE beamtrain_core)
set_target_properties(beamtrain PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

if(BEAMTRAIN_GNURADIO)
    add_subdirectory(virtual_usrp)
    add_subdirectory(bringup)
    add_subdirectory(blocks)
    add_subdirectory(python)
endif()
