add_library(virtual_usrp MODULE device.cc ports.cc streamers.cc)
target_link_libraries(virtual_usrp PRIVATE beamtrain_emulator UHD::UHD)
# UHD loads every file in a folder that it is given, so the plug-in has one to itself.
set_target_properties(virtual_usrp PROPERTIES
    PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/beamtrain)
