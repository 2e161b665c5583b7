// The hidden Markov model: the law of one bar, and what its return tells of the regime.
#pragma once

#include <array>
#include <span>

#include "numerics/filter.hpp"
#include "numerics/normal.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/model.hpp"

namespace ultimax::hidden {

// A number for each regime, padded with zeros.
using PerRegime = hmm::Weights<limits::hidden_regimes>;

inline double dot(const PerRegime& x, const PerRegime& y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

// Forgives a sum that misses 1 by rounding. Throws std::invalid_argument.
PerRegime checked_probabilities(std::span<const double> probabilities, int regimes);

struct Bar {
  Bar(const Model& model, double duration);

  // The density of the log return x in each regime. It never underflows to zero.
  PerRegime densities(double x) const {
    PerRegime result{};
    for (int j = 0; j < regimes; ++j) {
      const double scale = 1 / deviation[j];
      result[j] = scale * normal_density((x - mean[j]) * scale);
    }
    return result;
  }

  int regimes;
  PerRegime mean{}, deviation{};  // of the log return
  std::array<PerRegime, limits::hidden_regimes> transition{};
};

}  // namespace ultimax::hidden
