# Fails if an AVX object file exports code, which the linker could give to another path, or runs
# any when it is loaded. Each may export its table of kernels and nothing else.
list(FILTER OBJECTS INCLUDE REGEX "avx[0-9]+\\.cpp")
list(LENGTH OBJECTS count)
if(NOT count EQUAL 2)
  message(FATAL_ERROR "expected the AVX2 and AVX-512 object files, found: ${OBJECTS}")
endif()
foreach(object ${OBJECTS})
  execute_process(COMMAND ${NM} ${object} OUTPUT_VARIABLE symbols RESULT_VARIABLE failed)
  if(failed OR symbols MATCHES " [TWi] [^\n]+|_GLOBAL__sub_I|Eigen")
    message(FATAL_ERROR "${object} shares code: ${CMAKE_MATCH_0}")
  endif()
endforeach()
