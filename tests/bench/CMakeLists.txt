# The C side of the benchmarks, which bench.py loads.
file(GLOB probe_sources CONFIGURE_DEPENDS probes/*.c)
add_library(bench_probes MODULE ${probe_sources})
target_link_libraries(bench_probes PRIVATE test_support)
set_target_properties(bench_probes PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
