cmake_minimum_required(VERSION 3.20)
project(ultimax VERSION 0.1.0 LANGUAGES CXX)

option(ULTIMAX_PYTHON "Build the Python extension" ${SKBUILD})
option(ULTIMAX_OPENMP "Use OpenMP where the compiler has it" ON)
option(ULTIMAX_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

function(ultimax_set_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 $<$<BOOL:${ULTIMAX_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow
                                             $<$<BOOL:${ULTIMAX_WERROR}>:-Werror>)
  endif()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
add_library(ultimax STATIC ${library_sources})
add_library(ultimax::ultimax ALIAS ultimax)
target_compile_features(ultimax PUBLIC cxx_std_20)
target_include_directories(
  ultimax
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  PRIVATE cpp/src)
set_target_properties(ultimax PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
ultimax_set_warnings(ultimax)
if(NOT MSVC)
  # These let loops with square roots and comparisons vectorise. None changes a result.
  target_compile_options(ultimax PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd)
endif()

if(ULTIMAX_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(ultimax PRIVATE OpenMP::OpenMP_CXX)
endif()

if(ULTIMAX_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE ultimax)
  ultimax_set_warnings(_core)
  install(TARGETS _core DESTINATION ultimax)
endif()
