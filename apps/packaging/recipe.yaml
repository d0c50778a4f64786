# The conda package. docs/first-training.md has the command that builds it.
context:
  version: 0.2.0

package:
  name: gnuradio-beamtrain
  version: ${{ version }}

source:
  path: ../..

build:
  script:
  - cmake -S . -B build -G Ninja ${CMAKE_ARGS} -DPYTHON_EXECUTABLE="${PYTHON}"
  - cmake --build build --parallel ${CPU_COUNT}
  - cmake --install build

requirements:
  build:
  - ${{ compiler('c') }}
  - ${{ compiler('cxx') }}
  - cmake
  - ninja
  - pkg-config
  host:
  - python
  - gnuradio-core 3.10.*
  - gnuradio-grc
  - gnuradio-uhd
  - uhd >=4.2
  - volk
  - libboost-devel
  - gmp
  - pybind11
  - pybind11-abi
  - fftw
  - jansson
  - liblapacke
  - blas-devel
  - libsndfile
  - libarchive
  - libmatio
  - zlib
  - zeromq
  run:
  - python
  - ${{ pin_compatible('gnuradio-core', upper_bound='x.x.x') }}
  - gnuradio-uhd
  - numpy
  - matplotlib-base

tests:
- python:
    imports: [gnuradio.beamtrain]
    pip_check: false
- script:
  - beamtrain demo --users 1

about:
  summary: Multiuser beam training for mmWave testbeds
  license: GPL-3.0-or-later
  license_file: LICENSE
