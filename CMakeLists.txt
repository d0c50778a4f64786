cmake_minimum_required(VERSION 3.20)
project(gr-beamtrain VERSION 0.2.0 LANGUAGES C)

option(BEAMTRAIN_GNURADIO "Build the blocks, flowgraphs and virtual USRP" ON)
option(BEAMTRAIN_TESTS "Build the tests and benchmarks" OFF)
option(BEAMTRAIN_WERROR "Treat compiler warnings as errors" OFF)
option(BEAMTRAIN_FUZZ "Build the fuzzers among the tests, which needs Clang" OFF)
set(BEAMTRAIN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The build folder is laid out as an installation is, so the command finds its parts the same way.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wformat=2 $<$<BOOL:${BEAMTRAIN_WERROR}>:-Werror>
    # Fused multiply-adds would make results depend on where the stream was cut.
    -ffp-contract=off
    # These let the compiler vectorise square roots and complex products. NaN still works.
    -fno-math-errno $<$<C_COMPILER_ID:GNU>:-fcx-limited-range>
    # Flag tables and configs rely on the fields they leave out being zero.
    -Wno-missing-field-initializers)
if(BEAMTRAIN_SANITIZE)
    add_compile_options(-fsanitize=${BEAMTRAIN_SANITIZE} -fno-sanitize-recover=all -g
        # The checks keep loops from being vectorised as they ask.
        $<$<C_COMPILER_ID:Clang>:-Wno-pass-failed>)
    add_link_options(-fsanitize=${BEAMTRAIN_SANITIZE})
    add_compile_definitions(BT_SANITIZED)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(CORE_DEPENDENCIES REQUIRED IMPORTED_TARGET
    volk fftw3f jansson sndfile libarchive zlib)
# Not every LAPACKE comes with a file for pkg-config.
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_path(LAPACKE_HEADERS lapacke.h PATH_SUFFIXES lapacke openblas REQUIRED)
# Conda's libmatio has one, but that needs HDF5's, which it lacks.
find_library(MATIO_LIBRARY matio REQUIRED)
find_path(MATIO_HEADERS matio.h REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
find_package(Iconv REQUIRED)
target_link_libraries(PkgConfig::CORE_DEPENDENCIES INTERFACE
    ${LAPACKE_LIBRARY} ${MATIO_LIBRARY} ${FFTW_THREADS_LIBRARY} Iconv::Iconv)
target_include_directories(PkgConfig::CORE_DEPENDENCIES INTERFACE
    ${LAPACKE_HEADERS} ${MATIO_HEADERS})
find_package(OpenMP REQUIRED COMPONENTS C)

if(BEAMTRAIN_GNURADIO)
    enable_language(CXX)
    # First, because it names the Python that GNU Radio was built for. Another may lead the PATH.
    find_package(Gnuradio 3.10 COMPONENTS blocks fft)
    if(NOT Gnuradio_FOUND)
        message(FATAL_ERROR "The blocks need GNU Radio 3.10 and its headers. "
            "For the C library and the command alone, add -DBEAMTRAIN_GNURADIO=OFF.")
    endif()
    # Before 4.2, a reading of the time does not wait for the commands that are queued.
    find_package(UHD 4.2 REQUIRED)
    find_package(pybind11 REQUIRED)
    configure_file(apps/beamtrain-shell.in bin/beamtrain-shell @ONLY)
endif()

add_subdirectory(lib)
add_subdirectory(apps)
if(BEAMTRAIN_TESTS)
    enable_testing()
    add_subdirectory(tests)
    if(BEAMTRAIN_GNURADIO)
        add_subdirectory(tests/bench)
    endif()
endif()
add_subdirectory(firmware)
