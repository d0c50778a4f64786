add_library(beamtrain-uhd SHARED usrp.cc)
target_link_libraries(beamtrain-uhd PRIVATE beamtrain_internals UHD::UHD)
target_compile_options(beamtrain-uhd PRIVATE -O1)
