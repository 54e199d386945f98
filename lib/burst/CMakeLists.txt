target_sources(oddm_pce PRIVATE
    excision.cpp front_end.cpp notches.cpp sampler.cpp spectra.cpp symbol_stream.cpp)
