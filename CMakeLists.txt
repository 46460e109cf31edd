cmake_minimum_required(VERSION 3.26...4.0)
project(hmpolar LANGUAGES C CXX)

option(HMPOLAR_WERROR "Treat warnings as errors" OFF)
option(HMPOLAR_ALL_VARIANTS "Build for other machines too: every instruction set, at full speed" OFF)
option(HMPOLAR_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(CheckCXXCompilerFlag)
include(CheckCSourceRuns)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)

file(GLOB algorithms CONFIGURE_DEPENDS native/*/*.cpp native/*/*.c c/src/*.c)
file(GLOB bindings CONFIGURE_DEPENDS native/bindings/*.cpp)
list(APPEND bindings ${PROJECT_SOURCE_DIR}/native/common/require.cpp)
# Two files of the C library have AVX2 twins, which the wider variants build in their place.
file(GLOB plain_twins c/src/packet_column.c c/src/packet_trellis.c)
file(GLOB avx2_twins native/packet/*_avx2.cpp)
list(REMOVE_ITEM algorithms ${bindings} ${plain_twins} ${avx2_twins})

add_library(settings INTERFACE)
target_include_directories(settings INTERFACE native c/src)
# Fused multiply-adds round differently, and every variant must give the same bits.
target_compile_options(settings INTERFACE -Wall -Wextra -ffp-contract=off)
if(HMPOLAR_WERROR)
  target_compile_options(settings INTERFACE -Werror)
endif()
if(HMPOLAR_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(settings INTERFACE ${sanitizers})
  target_link_options(settings INTERFACE ${sanitizers})
endif()

# Left to itself, GCC reorders this file's sums so that they spill out of the registers.
set_source_files_properties(native/dyadic/packed_steps.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)

add_library(bindings OBJECT ${bindings})

# The algorithms become one extension module for each instruction set. Whole modules, because a
# linker given mixed objects may keep the AVX-512 copy of an inline function for all of them.
# Sharing the bindings is safe: they use only the instructions that every processor has.
function(add_variant name twins)
  nanobind_add_module(${name} STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS ${algorithms} ${${twins}})
  get_target_property(nanobind ${name} LINK_LIBRARIES)
  set(nanobind ${nanobind} PARENT_SCOPE)
  target_link_libraries(${name} PRIVATE settings bindings)
  target_compile_options(${name} PRIVATE ${ARGN})
  target_precompile_headers(${name} PRIVATE
    "$<$<COMPILE_LANGUAGE:CXX>:${PROJECT_SOURCE_DIR}/native/common/precompiled.hpp>")
  install(TARGETS ${name} LIBRARY DESTINATION hmpolar/_native)
endfunction()

add_variant(baseline plain_twins)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(avx2 -mavx2 -mbmi -mbmi2 -mpopcnt)
  # Otherwise GCC copies memory in half vectors, which then cannot be loaded without a stall.
  check_cxx_compiler_flag(-mmove-max=256 HAS_MOVE_MAX)
  if(HAS_MOVE_MAX)
    list(APPEND avx2 -mmove-max=256 -mstore-max=256)
  endif()
  add_variant(avx2 avx2_twins ${avx2})
  if(NOT HMPOLAR_ALL_VARIANTS AND NOT CMAKE_CROSSCOMPILING)
    check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"bmi2\"); }" HAS_BMI2)
    check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"avx2\"); }" HAS_AVX2)
    check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"avx512bw\"); }" HAS_AVX512)
  endif()
  # This machine runs its widest variant unless told otherwise, so the others get a quick compile.
  if(HAS_AVX2 AND HAS_BMI2 AND NOT HMPOLAR_ALL_VARIANTS)
    target_compile_options(baseline PRIVATE -Og)
    if(HAS_AVX512)
      target_compile_options(avx2 PRIVATE -Og)
    endif()
  endif()
  if(HAS_AVX512 OR HMPOLAR_ALL_VARIANTS)
    add_variant(avx512 avx2_twins ${avx2}
      -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprefer-vector-width=512)
  endif()
endif()

# No loop over data runs in the bindings or in nanobind, so they are built for a quick compile.
target_link_libraries(bindings PRIVATE settings ${nanobind})
if(NOT HMPOLAR_SANITIZE)
  target_compile_options(bindings PRIVATE -Og)
  target_compile_options(${nanobind} PRIVATE -Og)
endif()
set_target_properties(bindings ${nanobind} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# Exported decoders are built from the same C sources.
file(GLOB engine CONFIGURE_DEPENDS native/trellis/*.c native/trellis/*.h)
set(package hmpolar)
if(SKBUILD_STATE STREQUAL "editable")
  set(package ${PROJECT_SOURCE_DIR}/src/hmpolar)
endif()
if(engine)
  install(FILES ${engine} DESTINATION ${package}/_export/engine)
endif()
