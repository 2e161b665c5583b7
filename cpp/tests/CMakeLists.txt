add_executable(ultimax_tests main.cpp)
target_link_libraries(ultimax_tests PRIVATE ultimax)
target_include_directories(ultimax_tests PRIVATE ../src)
ultimax_set_warnings(ultimax_tests)
# The private headers hold `omp simd`.
target_compile_options(ultimax_tests PRIVATE $<IF:$<BOOL:${MSVC}>,/wd4068,-fopenmp-simd>)
add_test(NAME library COMMAND ultimax_tests)
