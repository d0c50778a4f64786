# Added by firmware/CMakeLists.txt, where there is a cross compiler.
pkg_check_modules(SIMAVR QUIET IMPORTED_TARGET simavr)
if(NOT SIMAVR_FOUND)
    message(NOTICE "The firmware's tests are left out: they need libsimavr-dev and libelf-dev.")
    return()
endif()

# The image that is flashed, then others as ELEMENTSxLANES.
set(built ${BEAMTRAIN_FIRMWARE_ELEMENTS}x${BEAMTRAIN_FIRMWARE_LANES})
set(sizes ${built} 8x8 12x16 16x16 32x32 32x8 36x24 64x32 128x32)
list(REMOVE_DUPLICATES sizes)
foreach(size ${sizes})
    string(REPLACE x ";" numbers ${size})
    if(size STREQUAL built)
        set(image ${PROJECT_BINARY_DIR}/firmware/atmega2560.elf)
    else()
        add_atmega2560_image(${size} ${numbers})
        set(image ${CMAKE_CURRENT_BINARY_DIR}/${size}.elf)
        list(APPEND test_images ${image})
    endif()
    string(REPLACE x , numbers ${size})
    string(APPEND rows "{\"${image}\",${numbers}},")
endforeach()

add_executable(firmware.atmega2560 atmega2560.c board.c pe44820.c ${test_images})
add_dependencies(firmware.atmega2560 firmware_hex)
target_compile_definitions(firmware.atmega2560 PRIVATE "FIRMWARE_IMAGES=${rows}")
target_link_libraries(firmware.atmega2560 PRIVATE test_support PkgConfig::SIMAVR)
set_target_properties(firmware.atmega2560 PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_test(NAME firmware.atmega2560 COMMAND firmware.atmega2560)
# simavr does not free all that it allocates.
set_tests_properties(firmware.atmega2560 PROPERTIES
    ENVIRONMENT ASAN_OPTIONS=detect_leaks=0 TIMEOUT 900)
