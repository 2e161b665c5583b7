#include "numerics/vectors.hpp"

#include "support/simd.hpp"

namespace ultimax {
namespace {

ULTIMAX_INLINE void add_multiple(double weight, const double* input, double* output,
                                 std::size_t count) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) output[i] += weight * input[i];
}

}  // namespace

void add_scaled(double weight, const double* input, double* output, std::size_t count) {
  vectorised<add_multiple>(weight, input, output, count);
}

}  // namespace ultimax
