# The C files here are part of the core. This is the one that needs UHD.
add_library(bench_usrp MODULE usrp.cc)
target_link_libraries(bench_usrp PRIVATE beamtrain_core UHD::UHD)
target_link_options(bench_usrp PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(bench_usrp PRIVATE -O1)
set_target_properties(bench_usrp PROPERTIES PREFIX "" OUTPUT_NAME beamtrain-usrp)
