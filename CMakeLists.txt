cmake_minimum_required(VERSION 3.20)
project(ultimax VERSION 0.3.0 LANGUAGES CXX)

# pip's build sets SKBUILD to 2, which option() would read as OFF.
if(SKBUILD)
  set(ULTIMAX_PYTHON ON)
else()
  option(ULTIMAX_PYTHON "Build the Python extension" OFF)
endif()
option(ULTIMAX_OPENMP "Use OpenMP where the compiler has it" ON)
option(ULTIMAX_TESTS "Build the C++ tests" OFF)
option(ULTIMAX_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(ULTIMAX_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(ULTIMAX_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS ULTIMAX_NO_DISPATCH)
endif()

function(ultimax_set_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 $<$<BOOL:${ULTIMAX_WERROR}>:/WX>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow
                                             $<$<BOOL:${ULTIMAX_WERROR}>:-Werror>)
  endif()
  # On ARM64, GCC notes each std::pair of doubles that a compiler before GCC 10 passed otherwise.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    target_compile_options(${target} PRIVATE -Wno-psabi)
  endif()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS cpp/src/*.cpp)
add_library(ultimax STATIC ${library_sources})
add_library(ultimax::ultimax ALIAS ultimax)
target_compile_features(ultimax PUBLIC cxx_std_20)
target_include_directories(
  ultimax
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:include>
  PRIVATE cpp/src)
set_target_properties(ultimax PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
ultimax_set_warnings(ultimax)
# Parsing these again for each file would be most of the build.
target_precompile_headers(
  ultimax PRIVATE <algorithm> <array> <atomic> <cmath> <functional> <memory> <numeric> <span>
                  <sstream> <stdexcept> <vector>)
if(ULTIMAX_SANITIZE)
  # Whatever links the library, here or once it is installed, needs the sanitizers' runtimes.
  target_link_options(ultimax INTERFACE ${sanitizers})
endif()
if(MSVC)
  # MSVC knows `omp simd` only in this mode, and warns that it ignores the loops' clauses.
  target_compile_options(ultimax PRIVATE $<$<BOOL:${ULTIMAX_OPENMP}>:/openmp:experimental>
                                         /wd4068 /wd4849)
else()
  # These let loops with square roots and comparisons vectorise. None changes a result.
  target_compile_options(ultimax PRIVATE -fno-math-errno -fno-trapping-math -fopenmp-simd)
endif()

if(ULTIMAX_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(ULTIMAX_OPENMP AND OpenMP_CXX_FOUND)
  set(ULTIMAX_USES_OPENMP ON)
  target_link_libraries(ultimax PRIVATE OpenMP::OpenMP_CXX)
else()
  message(NOTICE "ultimax is built without OpenMP, and will use one thread")
endif()

if(ULTIMAX_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE ultimax)
  target_include_directories(_core PRIVATE cpp/src)
  ultimax_set_warnings(_core)
  # The bindings are slow to compile, and do no numerical work.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  if(NOT MSVC)
    target_compile_options(_core PRIVATE -O1)
  endif()
  # A linker lets a module leave symbols for Python to supply, so only loading it shows that one of
  # ours is missing.
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT CMAKE_CROSSCOMPILING AND NOT ULTIMAX_SANITIZE)
    add_custom_command(
      TARGET _core POST_BUILD VERBATIM
      COMMAND ${Python_EXECUTABLE} -c "import ctypes, sys; ctypes.CDLL(sys.argv[1])"
              $<TARGET_FILE:_core>)
  endif()
  install(TARGETS _core DESTINATION ultimax)
else()
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/ultimax)
  configure_file(cpp/ultimaxConfig.cmake.in ultimaxConfig.cmake @ONLY)
  # Every release keeps the headers of those before it working.
  write_basic_package_version_file(ultimaxConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS ultimax EXPORT ultimaxTargets)
  install(DIRECTORY cpp/include/ DESTINATION include)
  install(EXPORT ultimaxTargets NAMESPACE ultimax:: DESTINATION ${package_folder})
  install(FILES ${PROJECT_BINARY_DIR}/ultimaxConfig.cmake
                ${PROJECT_BINARY_DIR}/ultimaxConfigVersion.cmake DESTINATION ${package_folder})
endif()

if(ULTIMAX_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
