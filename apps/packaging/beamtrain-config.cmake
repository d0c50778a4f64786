# find_package(beamtrain) gives beamtrain::beamtrain, the C library.
# With COMPONENTS gnuradio, it also gives beamtrain::gnuradio-beamtrain, the blocks.
include("${CMAKE_CURRENT_LIST_DIR}/beamtrain-targets.cmake")

if("gnuradio" IN_LIST beamtrain_FIND_COMPONENTS)
    set(beamtrain_blocks_file "${CMAKE_CURRENT_LIST_DIR}/gnuradio-beamtrain-targets.cmake")
    if(EXISTS "${beamtrain_blocks_file}")
        include(CMakeFindDependencyMacro)
        find_dependency(Gnuradio 3.10)
        include("${beamtrain_blocks_file}")
        set(beamtrain_gnuradio_FOUND ON)
    elseif(beamtrain_FIND_REQUIRED_gnuradio)
        set(beamtrain_FOUND OFF)
        set(beamtrain_NOT_FOUND_MESSAGE "This installation was built without GNU Radio.")
    endif()
endif()
