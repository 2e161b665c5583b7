// vectorised<kernel>(arguments) compiles a kernel for AVX-512, AVX2 and the baseline, and calls the
// best that the processor has. Only inlined code shares that instruction set, so mark the kernel
// and its callees ULTIMAX_INLINE. This is not `target_clones`, with which Clang leaves constructors
// undefined.
#pragma once

#ifdef __GNUC__
#define ULTIMAX_INLINE inline __attribute__((always_inline))
#define ULTIMAX_UNROLL _Pragma("GCC unroll 32")
#define ULTIMAX_UNROLL_4 _Pragma("GCC unroll 4")
#else
#define ULTIMAX_INLINE inline
#define ULTIMAX_UNROLL
#define ULTIMAX_UNROLL_4
#endif

// GCC would load a vector again for each use.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#define ULTIMAX_KEEP_IN_REGISTER(vector) asm("" : "+v"(vector))
#else
#define ULTIMAX_KEEP_IN_REGISTER(vector) static_cast<void>(vector)
#endif

// `omp simd` is a hint, but Clang warns of each loop that it chooses to leave scalar.
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed"
#endif

namespace ultimax {

// One register of doubles, for kernels that must keep many in place. MSVC has only the scalar.
// A pointer to one may be unaligned, but Clang takes a reference parameter to be fully aligned.
// A template's type argument loses the looser alignment too, so give it an `Aligned`.
template <int lanes>
struct Register {
#ifdef __GNUC__
  typedef double Type __attribute__((vector_size(8 * lanes), aligned(8)));
  typedef double Aligned __attribute__((vector_size(8 * lanes)));
  static constexpr int size = lanes;
#else
  using Type = double;
  using Aligned = double;
  static constexpr int size = 1;
#endif
};

// On Windows, GCC cannot align the stack for wide vectors.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32) && !defined(ULTIMAX_NO_DISPATCH)
#define ULTIMAX_DISPATCH

inline int vector_bits() {
  static const int bits = [] {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 128;
    const bool widest = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
    return widest ? 512 : 256;
  }();
  return bits;
}

template <auto kernel>
struct Vectorised;

template <class Result, class... Arguments, Result (*kernel)(Arguments...)>
struct Vectorised<kernel> {
  __attribute__((target("avx2,fma,avx512f,avx512vl,avx512dq,avx512bw"))) static Result on_512(
      Arguments... arguments) {
    return kernel(arguments...);
  }
  __attribute__((target("avx2,fma"))) static Result on_256(Arguments... arguments) {
    return kernel(arguments...);
  }
  static Result on_128(Arguments... arguments) { return kernel(arguments...); }

  Result operator()(Arguments... arguments) const {
    const int bits = vector_bits();
    return (bits == 512 ? on_512 : bits == 256 ? on_256 : on_128)(arguments...);
  }
};

template <auto kernel>
inline constexpr Vectorised<kernel> vectorised;

// For a kernel that is written for each width of register, from 8 doubles to 2.
template <auto of_8, auto of_4, auto of_2>
void on_widest(auto&&... arguments) {
  const int bits = vector_bits();
  if (bits == 512) return Vectorised<of_8>::on_512(arguments...);
  if (bits == 256) return Vectorised<of_4>::on_256(arguments...);
  of_2(arguments...);
}

#else

inline int vector_bits() { return 128; }

// Not the kernel itself, which GCC could not inline through a reference when it does not optimise.
template <auto kernel>
auto vectorised(auto&&... arguments) {
  return kernel(arguments...);
}

template <auto of_8, auto of_4, auto of_2>
void on_widest(auto&&... arguments) {
  of_2(arguments...);
}

#endif

}  // namespace ultimax
