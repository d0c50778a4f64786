file(GLOB command_sources CONFIGURE_DEPENDS beamtrain/*.c)
add_executable(beamtrain_command ${command_sources})
target_link_libraries(beamtrain_command PRIVATE beamtrain_core)
set_target_properties(beamtrain_command PROPERTIES OUTPUT_NAME beamtrain)
