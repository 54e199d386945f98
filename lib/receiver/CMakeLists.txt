target_sources(oddm_pce PRIVATE sdf_loop.cpp)
