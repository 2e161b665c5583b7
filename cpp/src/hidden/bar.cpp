#include "hidden/bar.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/checks.hpp"
#include "ultimax/transition.hpp"

namespace ultimax::hidden {

PerRegime checked_probabilities(std::span<const double> probabilities, int regimes) {
  // Three figures that were each rounded to three places can miss 1 by 0.0015.
  constexpr double rounding = 2e-3, noise = 1e-12;
  if (std::ssize(probabilities) != regimes)
    reject("probabilities must have one entry for each regime: ", regimes, ", not ",
           probabilities.size());
  PerRegime result{};
  double sum = 0;
  for (int j = 0; j < regimes; ++j) {
    const double p = probabilities[j];
    if (!(p >= -noise && p <= 1 + rounding))
      reject("probabilities must be between 0 and 1, not ", p, ": give fractions, not percent");
    sum += result[j] = std::max(p, 0.0);
  }
  if (std::abs(sum - 1) > rounding)
    reject("probabilities must sum to 1 over the regimes (the last axis), not to ", sum);
  for (double& p : result) p /= sum;
  return result;
}

Bar::Bar(const Model& model, double duration) : regimes(model.regimes()) {
  const int m = regimes;
  std::vector<double> rates(m * m);
  for (int k = 0; k < m * m; ++k) rates[k] = model.rate(k / m, k % m) * duration;
  const std::vector<double> matrix = detail::transition_matrix(rates, m);
  for (int k = 0; k < m * m; ++k) transition[k / m][k % m] = matrix[k];
  for (int j = 0; j < regimes; ++j) {
    mean[j] = model.log_drift(j) * duration;
    deviation[j] = model.volatility(j) * std::sqrt(duration);
  }
}

}  // namespace ultimax::hidden
