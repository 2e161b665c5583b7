// Random numbers: Blackman & Vigna's xoshiro256++, with Marsaglia & Tsang's ziggurat for normals.
// Give each task its own stream, and results will not depend on which thread runs it.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "support/simd.hpp"

namespace ultimax {

// Layers of equal area that cover exp(-x^2 / 2) on x >= 0. Layer 0 includes the tail.
struct Ziggurat {
  static constexpr int layers = 256;
  static constexpr double tail_start = 3.6541528853610088;  // makes the top layer end at x = 0
  std::array<double, layers + 1> width, height;

  static double density(double x) { return std::exp(-0.5 * x * x); }

  Ziggurat() {
    const double tail = std::sqrt(std::numbers::pi / 2) * std::erfc(tail_start / std::sqrt(2.0));
    const double area = tail_start * density(tail_start) + tail;
    width[0] = area / density(tail_start);
    width[1] = tail_start;
    for (int i = 1; i + 1 < layers; ++i)
      width[i + 1] = std::sqrt(-2 * std::log(density(width[i]) + area / width[i]));
    width[layers] = 0;
    for (int i = 0; i <= layers; ++i) height[i] = density(width[i]);
  }

  static const Ziggurat& shared() {
    static const Ziggurat ziggurat;
    return ziggurat;
  }
};

class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) {
    // SplitMix64. Mixing the seed first keeps the streams of neighbouring seeds apart.
    std::uint64_t counter = mix(seed) + stream * state_.size() * golden_gamma;
    for (auto& word : state_) word = mix(counter += golden_gamma);
  }

  ULTIMAX_INLINE std::uint64_t bits() {
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = std::rotl(a + d, 23) + a, shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }

  // Strictly between 0 and 1.
  ULTIMAX_INLINE double uniform() {
    return static_cast<double>(static_cast<std::int64_t>(bits() >> 11 | 1)) * 0x1p-53;
  }

  // Positive, and never above `largest_exponential`.
  ULTIMAX_INLINE double exponential() { return -std::log(uniform()); }
  static constexpr double largest_exponential = 53 * std::numbers::ln2;

  ULTIMAX_INLINE double normal() {
    for (;;) {
      // The low bits choose the layer, and the high bits a signed place in it.
      const std::uint64_t word = bits();
      const auto layer = word % Ziggurat::layers;
      const double place = static_cast<double>(static_cast<std::int64_t>(word) >> 11) * 0x1p-52;
      const double x = place * ziggurat_.width[layer];
      if (std::abs(x) < ziggurat_.width[layer + 1]) [[likely]]
        return x;
      if (layer == 0) return std::copysign(normal_tail(), x);
      const double bottom = ziggurat_.height[layer], top = ziggurat_.height[layer + 1];
      if (bottom + uniform() * (top - bottom) < Ziggurat::density(x)) return x;
    }
  }

 private:
  static constexpr std::uint64_t golden_gamma = 0x9e3779b97f4a7c15;

  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
  }

  double normal_tail() {
    for (;;) {
      const double excess = exponential() / Ziggurat::tail_start;
      if (excess * excess < 2 * exponential()) return Ziggurat::tail_start + excess;
    }
  }

  std::array<std::uint64_t, 4> state_;
  const Ziggurat& ziggurat_ = Ziggurat::shared();
};

}  // namespace ultimax
