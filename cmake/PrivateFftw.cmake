# Gives the kernels a copy of FFTW that nothing else in the process can reach.
#
# FFTW has one planner for each copy, and its thread count and wisdom decide what is planned. GNU
# Radio's FFT blocks change both. So the static library is merged into one object, the functions
# that `source` calls are renamed, and all its other symbols are made local.
function(use_private_fftw target source)
    set(object "${CMAKE_CURRENT_BINARY_DIR}/private_fftw.o")
    foreach(name fftwf_plan_dft_1d fftwf_execute_dft fftwf_destroy_plan)
        list(APPEND wanted -u ${name})
        list(APPEND renamed --redefine-sym ${name}=oddm_pce_${name} -G oddm_pce_${name})
        list(APPEND definitions ${name}=oddm_pce_${name})
    endforeach()

    find_library(ODDM_PCE_FFTW_ARCHIVE libfftw3f.a HINTS ${ODDM_PCE_FFTW_LIBRARY_DIRS})
    set(failed TRUE)
    if(ODDM_PCE_FFTW_ARCHIVE)
        execute_process(RESULT_VARIABLE failed ERROR_QUIET
            COMMAND "${CMAKE_LINKER}" -r ${wanted} "${ODDM_PCE_FFTW_ARCHIVE}" -o "${object}.new")
    endif()
    if(NOT failed)
        execute_process(RESULT_VARIABLE failed ERROR_QUIET
            COMMAND "${CMAKE_OBJCOPY}" ${renamed} "${object}.new")
    endif()
    if(NOT failed)
        # Only position-independent code can go into the Python extension.
        execute_process(RESULT_VARIABLE failed ERROR_QUIET
            COMMAND "${CMAKE_LINKER}" -shared -z text "${object}.new" -o "${object}.so")
    endif()

    if(failed)
        message(WARNING "Found no static, position-independent libfftw3f.a, so the kernels will "
            "share FFTW's planner with GNU Radio, whose FFT blocks can then slow them and change "
            "their rounding. Build FFTW with --enable-single --with-pic and its SIMD options, and "
            "pass -DODDM_PCE_FFTW_ARCHIVE=PATH.")
        set(definitions ODDM_PCE_SHARED_FFTW)
    else()
        configure_file("${object}.new" "${object}" COPYONLY)
        target_sources(${target} PRIVATE "${object}")
    endif()
    set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS "${definitions}")
endfunction()
