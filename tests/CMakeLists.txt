pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

set(BEAMTRAIN_TEST_DATA ${PROJECT_SOURCE_DIR}/../shared/data
    CACHE PATH "Public data sets. Tests that need them are skipped where they are absent.")
set(test_environment BEAMTRAIN_TEST_DATA=${BEAMTRAIN_TEST_DATA})

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support INTERFACE BEAMTRAIN_SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC beamtrain_emulator PkgConfig::CMOCKA)

# tests/phy/test_meter.c becomes the test phy.meter, and likewise for Python.
file(GLOB tests RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS */test_*.c */test_*.py)
if(BEAMTRAIN_SANITIZE)
    # It only counts the outcomes of what the other tests run.
    list(REMOVE_ITEM tests station/test_statistics.c)
endif()
foreach(source ${tests})
    string(REGEX REPLACE "^(.*)/test_(.*)\\.[a-z]+$" "\\1.\\2" name ${source})
    if(source MATCHES "\\.c$")
        add_executable(${name} ${source})
        target_link_libraries(${name} PRIVATE test_support)
        set_target_properties(${name} PROPERTIES
            RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
        add_test(NAME ${name} COMMAND ${name})
    elseif(BEAMTRAIN_GNURADIO)
        add_test(NAME ${name} COMMAND ${PROJECT_BINARY_DIR}/bin/beamtrain-shell
            ${PYTHON_EXECUTABLE} -B -m pytest -q -ra -W error -p no:cacheprovider
            ${CMAKE_CURRENT_SOURCE_DIR}/${source})
    else()
        continue()
    endif()
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900)
endforeach()

if(BEAMTRAIN_GNURADIO)
    add_executable(uhd.usrp_features uhd/test_usrp_features.cc)
    target_link_libraries(uhd.usrp_features PRIVATE test_support UHD::UHD)
    target_compile_options(uhd.usrp_features PRIVATE -O0)
    set_target_properties(uhd.usrp_features PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_test(NAME uhd.usrp_features COMMAND uhd.usrp_features)
endif()

if(BEAMTRAIN_FUZZ)
    add_subdirectory(fuzz)
endif()
