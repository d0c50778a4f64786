pkg_check_modules(ZEROMQ REQUIRED IMPORTED_TARGET libzmq)

file(GLOB block_sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-beamtrain SHARED ${block_sources})
target_include_directories(gnuradio-beamtrain PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-beamtrain
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE beamtrain_emulator beamtrain-uhd gnuradio::gnuradio-fft PkgConfig::ZEROMQ)
# Without the second, its calls to templates would go to the bindings' unoptimised copies.
target_link_options(gnuradio-beamtrain PRIVATE LINKER:--exclude-libs,ALL,-Bsymbolic-functions)
# GNU Radio's headers are most of the cost of each file, so they are compiled together.
set_target_properties(gnuradio-beamtrain PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_options(gnuradio-beamtrain PRIVATE -O1)
