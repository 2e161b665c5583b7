// ULTIMAX_SIMD compiles a function for AVX-512, AVX2 and the baseline, and picks one at load time.
// Only inlined callees share its instruction set, so mark those ULTIMAX_INLINE. It does not apply
// to templates, and a marked function must not throw: GCC cannot unwind through the dispatch.
#pragma once

#include <cstdlib>  // defines __GLIBC__

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(ULTIMAX_NO_DISPATCH)
#if !defined(__clang__) && __GNUC__ >= 12
#define ULTIMAX_SIMD __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif !defined(__clang__) || __clang_major__ >= 15
#define ULTIMAX_SIMD __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#endif
#ifndef ULTIMAX_SIMD
#define ULTIMAX_SIMD
#endif

#ifdef __GNUC__
#define ULTIMAX_INLINE inline __attribute__((always_inline))
#else
#define ULTIMAX_INLINE inline
#endif

// `omp simd` is a hint, but Clang warns of each loop that it chooses to leave scalar.
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed"
#endif
