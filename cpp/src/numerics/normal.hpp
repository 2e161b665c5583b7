// The exponential and the normal distribution, without branches or library calls, so that loops
// over them vectorise. Each is good to a few units of rounding.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "support/simd.hpp"

namespace ultimax {

inline constexpr double normal_peak = std::numbers::inv_sqrtpi / std::numbers::sqrt2;

// Coefficients run from the highest power down.
template <std::size_t size>
ULTIMAX_INLINE double horner(const std::array<double, size>& coefficients, double x) {
  double sum = coefficients[0];
  ULTIMAX_UNROLL
  for (std::size_t k = 1; k < size; ++k) sum = sum * x + coefficients[k];
  return sum;
}

// exp(x) for x < 709. It never falls below exp(-200), which keeps products clear of slow denormals.
ULTIMAX_INLINE double floored_exp(double x) {
  constexpr std::array taylor{
      1 / 479001600., 1 / 39916800., 1 / 3628800., 1 / 362880., 1 / 40320., 1 / 5040., 1 / 720.,
      1 / 120.,       1 / 24.,       1 / 6.,       1 / 2.,      1.,         1.};
  constexpr double ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
  // Adding this rounds to a whole number, and leaves its biased exponent in the lowest bits.
  constexpr double shift = 0x1.8p52 + 1023;
  x = x < -200 ? -200 : x;
  // Reading that number from the bits, and not subtracting the shift again, leaves a compiler
  // nothing to cancel: MSVC reorders the arithmetic in `omp simd` loops.
  const auto bits = std::bit_cast<std::uint64_t>(x * std::numbers::log2e + shift);
  const double power = static_cast<std::int32_t>(bits) - 1023;
  const double rest = x - power * ln2_high - power * ln2_low;
  return horner(taylor, rest) * std::bit_cast<double>(bits << 52);
}

// Phi(-x) / phi(x) for x >= 0: a rational fit, with a relative error of 5e-16.
ULTIMAX_INLINE double mills_ratio(double x) {
  constexpr std::array above{4.834351004261579e-06, 0.00012310125047445696, 0.001549329750346478,
                             0.012421714176180931,  0.06926367062001458,    0.27728598897639334,
                             0.7963535008145548,    1.5871421423961491,     2.0089058731545295,
                             1.2533141373155};
  constexpr std::array below{4.834351004261581e-06,
                             0.00012310125047445173,
                             0.001554164101352876,
                             0.012544815426319978,
                             0.070803331695657,
                             0.2894614993077091,
                             0.8625668994280511,
                             1.8408146945089077,
                             2.681885183262358,
                             2.400759541099004,
                             1.0};
  x = x > 1e30 ? 1e30 : x;  // or the powers would overflow
  return horner(above, x) / horner(below, x);
}

ULTIMAX_INLINE double normal_density(double d) { return normal_peak * floored_exp(-0.5 * d * d); }

// scale * Phi(d), given density = scale * phi(d). For d < 0 the scale is unused, and may overflow.
ULTIMAX_INLINE double scaled_cdf(double d, double scale, double density) {
  const double tail = density * mills_ratio(std::abs(d));
  return d < 0 ? tail : scale - tail;
}

}  // namespace ultimax
