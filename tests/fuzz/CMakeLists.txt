# The other tests share this build, so only the code that reads input pays for the fuzzers' counters.
set(coverage -fsanitize=fuzzer-no-link
    -fsanitize-coverage-allowlist=${CMAKE_CURRENT_SOURCE_DIR}/covered.txt)
target_compile_options(beamtrain_objects PRIVATE ${coverage})
target_compile_options(beamtrain_emulator PRIVATE ${coverage})

# Clang passes over a name that matches nothing, and a parser that has moved is then fuzzed blind.
file(STRINGS covered.txt covered REGEX "^src:")
foreach(line ${covered})
    string(REPLACE "src:*" "${PROJECT_SOURCE_DIR}" pattern "${line}")
    file(GLOB sources "${pattern}")
    if(NOT sources)
        message(FATAL_ERROR "tests/fuzz/covered.txt: no source matches ${line}")
    endif()
endforeach()

add_library(fuzz_harness OBJECT harness.c)
target_link_libraries(fuzz_harness PUBLIC beamtrain_objects)
target_link_options(fuzz_harness INTERFACE -fsanitize=fuzzer LINKER:--wrap=fopen)

add_custom_target(fuzzers)
file(GLOB targets RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${targets})
    string(REGEX REPLACE "^fuzz_(.*)\\.c$" "fuzz.\\1" name ${source})
    add_executable(${name} ${source})
    # With the library's own objects, since only a static link can wrap their fopen.
    target_link_libraries(${name} PRIVATE
        fuzz_harness beamtrain_objects $<TARGET_FILE:beamtrain_emulator> m)
    add_dependencies(${name} beamtrain_emulator)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_dependencies(fuzzers ${name})
    set(runs 2000)
    if(name STREQUAL fuzz.station)
        set(runs 600) # each is two whole trainings
    endif()
    # Comparisons are left out as hints, since addresses among them differ from run to run.
    add_test(NAME ${name} COMMAND ${name} -seed=1 -runs=${runs} -use_cmp=0 -reload=0 -verbosity=0)
    set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endforeach()
