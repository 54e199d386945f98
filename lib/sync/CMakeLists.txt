file(GLOB sources CONFIGURE_DEPENDS *.cpp)
target_sources(oddm_pce PRIVATE ${sources})
