add_library(oddm_pce STATIC simd_targets.cpp vectors.cpp)
target_include_directories(oddm_pce
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(oddm_pce PUBLIC cxx_std_17)
target_compile_options(oddm_pce PRIVATE -fno-math-errno)
target_link_libraries(oddm_pce PRIVATE oddm_pce::dependencies)
include(${PROJECT_SOURCE_DIR}/cmake/PrivateFftw.cmake)
use_private_fftw(oddm_pce waveform/row_dft.cpp)

# Each folder lists its own sources.
file(GLOB_RECURSE lists CONFIGURE_DEPENDS */CMakeLists.txt)
list(REMOVE_ITEM lists ${CMAKE_CURRENT_LIST_FILE})
foreach(list IN LISTS lists)
    get_filename_component(folder "${list}" DIRECTORY)
    add_subdirectory("${folder}")
endforeach()
