# What the build and the tests need, all from conda-forge. `./run conda` installs it in
# $BEAMTRAIN_CONDA_PREFIX, or else ~/.cache/beamtrain/conda, and builds into build-conda/. The tests
# take Xvfb, xdotool, groff and SoX from the system.
channels: [conda-forge]
dependencies:
- c-compiler
- cxx-compiler
- cmake
- ninja
- pkg-config
- gnuradio-core 3.10.12
- gnuradio-grc
- gnuradio-qtgui
- qwt 6.3.0 *_0  # later builds are for Qt 6, and crash GNU Radio's Qt 5 sinks
- gnuradio-uhd
- uhd >=4.2
- libboost-devel
- gmp
- pybind11
- fftw
- jansson
- blas-devel
- libsndfile
- libarchive
- libmatio
- zlib
- zeromq
- matplotlib-base
- pyqtgraph
- cmocka
- parallel
- pytest
- psutil
- scipy
- jsonschema
