# What the kernels link against. The library is static, so its users include this too.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(ODDM_PCE_HWY REQUIRED IMPORTED_TARGET libhwy>=1.0.3)
pkg_check_modules(ODDM_PCE_FFTW REQUIRED IMPORTED_TARGET fftw3f>=3.3.6)
# It holds the lock on FFTW's planner, for builds that must share that; see PrivateFftw.cmake.
find_library(ODDM_PCE_FFTW_THREADS fftw3f_threads HINTS ${ODDM_PCE_FFTW_LIBRARY_DIRS} REQUIRED)

if(NOT TARGET oddm_pce::dependencies)
    add_library(oddm_pce::dependencies INTERFACE IMPORTED)
    target_link_libraries(oddm_pce::dependencies INTERFACE
        PkgConfig::ODDM_PCE_HWY ${ODDM_PCE_FFTW_THREADS} PkgConfig::ODDM_PCE_FFTW Threads::Threads)
endif()
