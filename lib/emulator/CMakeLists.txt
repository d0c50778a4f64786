# It runs the firmware's portable core.
file(GLOB sources CONFIGURE_DEPENDS *.c ${PROJECT_SOURCE_DIR}/firmware/core/*.c)
add_library(beamtrain_emulator STATIC ${sources})
target_link_libraries(beamtrain_emulator PUBLIC beamtrain_internals)
