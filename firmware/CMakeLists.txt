# The portable core is built into the library. The board port needs a cross compiler.
set(BEAMTRAIN_FIRMWARE_ELEMENTS 32 CACHE STRING "Phase shifters that the ATmega2560 drives")
set(BEAMTRAIN_FIRMWARE_LANES 32 CACHE STRING "Data lanes that they share: 8, 16, 24 or 32")

find_program(AVR_GCC avr-gcc)
find_program(AVR_OBJCOPY avr-objcopy)
if(AVR_GCC)
    # Without avr-libc, the compiler gives the name back with no path.
    execute_process(COMMAND ${AVR_GCC} -mmcu=atmega2560 -print-file-name=libc.a
        OUTPUT_VARIABLE avr_libc OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT AVR_OBJCOPY OR NOT IS_ABSOLUTE "${avr_libc}")
    if(NOT BEAMTRAIN_SAID_NO_AVR)
        message(NOTICE "The ATmega2560 firmware is left out: it needs gcc-avr and avr-libc.")
        set(BEAMTRAIN_SAID_NO_AVR ON CACHE INTERNAL "")
    endif()
    return()
endif()

# Adds the rule for NAME.elf in the current build folder.
function(add_atmega2560_image name elements lanes)
    set(folder ${PROJECT_SOURCE_DIR}/firmware)
    set(sources ${folder}/atmega2560/main.c ${folder}/atmega2560/shifters.c ${folder}/core/link.c)
    add_custom_command(OUTPUT ${name}.elf
        COMMAND ${AVR_GCC} -mmcu=atmega2560 -std=c11 -O3 -flto -mrelax
            -Wall -Wextra -Wshadow -Werror -I${folder}
            -DBT_FIRMWARE_ELEMENTS=${elements} -DBT_FIRMWARE_LANES=${lanes}
            ${sources} -o ${name}.elf
        DEPENDS ${sources} ${folder}/atmega2560/shifters.h ${folder}/core/link.h
        VERBATIM)
endfunction()

add_atmega2560_image(atmega2560 ${BEAMTRAIN_FIRMWARE_ELEMENTS} ${BEAMTRAIN_FIRMWARE_LANES})
add_custom_command(OUTPUT atmega2560.hex
    COMMAND ${AVR_OBJCOPY} -O ihex -j .text -j .data atmega2560.elf atmega2560.hex
    DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/atmega2560.elf
    VERBATIM)
add_custom_target(firmware_hex ALL DEPENDS atmega2560.hex)

if(BEAMTRAIN_TESTS)
    add_subdirectory(${PROJECT_SOURCE_DIR}/tests/firmware ${PROJECT_BINARY_DIR}/tests/firmware)
endif()
