// The law of one bar, and what its return tells of the regime.
#pragma once

#include <array>
#include <span>

#include "numerics/normal.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/model.hpp"

namespace ultimax::hidden {

// A number for each regime, padded with zeros.
using PerRegime = std::array<double, limits::hidden_regimes>;
using Transition = std::array<PerRegime, limits::hidden_regimes>;

inline double dot(const PerRegime& x, const PerRegime& y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

// Bayes' rule.
inline PerRegime posterior(PerRegime prior, const PerRegime& likelihood) {
  const double scale = 1 / dot(prior, likelihood);
  for (std::size_t j = 0; j < prior.size(); ++j) prior[j] *= likelihood[j] * scale;
  return prior;
}

// Forgives a sum that misses 1 by rounding. Throws std::invalid_argument.
PerRegime checked_probabilities(std::span<const double> probabilities, int regimes);

struct Bar {
  Bar(const Model& model, double duration);

  // The probabilities of the next bar's regime, from those of the last bar's.
  PerRegime predict(const PerRegime& last) const {
    PerRegime next{};
    for (int i = 0; i < regimes; ++i)
      for (std::size_t j = 0; j < next.size(); ++j) next[j] += last[i] * transition[i][j];
    return next;
  }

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
  Transition transition;
};

}  // namespace ultimax::hidden
