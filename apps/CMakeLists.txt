file(GLOB command_sources CONFIGURE_DEPENDS beamtrain/*.c)
add_executable(beamtrain_command ${command_sources})
target_link_libraries(beamtrain_command PRIVATE beamtrain_emulator)
set_target_properties(beamtrain_command PROPERTIES OUTPUT_NAME beamtrain)

add_executable(plugin-host plugin_host.c)
target_link_libraries(plugin-host PRIVATE beamtrain_internals ${CMAKE_DL_LIBS})
set_target_properties(plugin-host PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/beamtrain)

if(BEAMTRAIN_TESTS)
    # So that the compiler and the linters see them. The tests build them against an installation.
    file(GLOB examples CONFIGURE_DEPENDS examples/*.c)
    add_library(examples OBJECT ${examples})
    target_link_libraries(examples PRIVATE beamtrain)
endif()

# The command describes itself, from the tables that it runs on.
function(add_description subject path)
    cmake_path(GET path PARENT_PATH folder)
    file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
    add_custom_command(TARGET beamtrain_command POST_BUILD
        COMMAND beamtrain_command describe ${subject} > ${PROJECT_BINARY_DIR}/${path} VERBATIM)
    install(FILES ${PROJECT_BINARY_DIR}/${path} DESTINATION ${folder})
endfunction()
if(NOT CMAKE_CROSSCOMPILING AND NOT BEAMTRAIN_SANITIZE)
    add_description(man share/man/man1/beamtrain.1)
    add_description(bash share/bash-completion/completions/beamtrain)
    add_description(schema share/beamtrain/testbed.schema.json)
endif()

add_subdirectory(packaging)

if(NOT BEAMTRAIN_GNURADIO)
    return()
endif()

file(GLOB definitions CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/grc/*.yml)
set(definition_folder ${PROJECT_BINARY_DIR}/share/gnuradio/grc/blocks)
file(MAKE_DIRECTORY ${definition_folder})
foreach(definition ${definitions})
    configure_file(${definition} ${definition_folder} COPYONLY)
endforeach()

# The demo runs the very flowgraphs that users open.
find_program(GRCC grcc REQUIRED)
set(flowgraph_folder ${PROJECT_BINARY_DIR}/share/beamtrain)
file(GLOB flowgraphs CONFIGURE_DEPENDS *.grc)
list(TRANSFORM flowgraphs REPLACE "^.*/(.*)\\.grc$" "${flowgraph_folder}/\\1.py" OUTPUT_VARIABLE programs)
file(MAKE_DIRECTORY ${flowgraph_folder})
file(GLOB scripts CONFIGURE_DEPENDS *.py)
foreach(script ${scripts})
    configure_file(${script} ${flowgraph_folder} COPYONLY)
endforeach()
file(GLOB labs RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS labs/*.json)
foreach(lab ${labs})
    configure_file(${lab} ${flowgraph_folder}/${lab} COPYONLY)
endforeach()
add_custom_command(OUTPUT ${programs}
    # A home of its own keeps the user's Companion settings and block cache out of the build.
    # The compiler's chatter is shown only if it fails.
    COMMAND sh -c [["$@" >grcc.log || (cat grcc.log && false)]] sh
        ${CMAKE_COMMAND} -E env HOME=${CMAKE_CURRENT_BINARY_DIR}
        ${PROJECT_BINARY_DIR}/bin/beamtrain-shell
        ${PYTHON_EXECUTABLE} ${GRCC} --output ${flowgraph_folder} ${flowgraphs}
    DEPENDS ${flowgraphs} ${definitions}
    COMMENT "Compiling the flowgraphs" VERBATIM)
add_custom_target(flowgraphs ALL DEPENDS ${programs})
add_dependencies(flowgraphs python_modules)
