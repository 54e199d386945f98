target_sources(oddm_pce PRIVATE cells.cpp fit.cpp measurement.cpp noise.cpp phase.cpp profiles.cpp
    smoother.cpp tones.cpp trimming.cpp loops.cpp)
