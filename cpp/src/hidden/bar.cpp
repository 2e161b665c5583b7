#include "hidden/bar.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "checks.hpp"

namespace ultimax::hidden {
namespace {

PerRegime normalised(PerRegime row) {
  const double sum = std::accumulate(row.begin(), row.end(), 0.0);
  for (double& entry : row) entry /= sum;
  return row;
}

// exp(Q duration), by squaring a step so short that it holds at most one switch. No entry is ever
// negative, so nothing cancels, and a regime that cannot be reached keeps a probability of 0.
Transition transition_over(const Model& model, double duration) {
  constexpr int squarings = 80;
  const int regimes = model.regimes();
  Transition matrix{};
  for (int i = 0; i < regimes; ++i)
    for (int j = 0; j < regimes; ++j)
      matrix[i][j] = (i == j) + model.rate(i, j) * std::ldexp(duration, -squarings);
  for (int round = 0; round < squarings; ++round) {
    Transition square{};
    for (int i = 0; i < regimes; ++i) {
      for (int k = 0; k < regimes; ++k)
        for (int j = 0; j < regimes; ++j) square[i][j] += matrix[i][k] * matrix[k][j];
      square[i] = normalised(square[i]);
    }
    matrix = square;
  }
  return matrix;
}

}  // namespace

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
  return normalised(result);
}

Bar::Bar(const Model& model, double duration)
    : regimes(model.regimes()), transition(transition_over(model, duration)) {
  for (int j = 0; j < regimes; ++j) {
    mean[j] = model.log_drift(j) * duration;
    deviation[j] = model.volatility(j) * std::sqrt(duration);
  }
}

}  // namespace ultimax::hidden
