// One step of the forward algorithm of a hidden Markov model, or Hamilton filter. `Weights` are the
// regimes' probabilities up to a factor, so that a caller may put off normalising them.
#pragma once

#include <array>
#include <numeric>

#include "support/simd.hpp"

namespace ultimax::hmm {

template <std::size_t m>
using Weights = std::array<double, m>;

template <std::size_t m>
ULTIMAX_INLINE double total(const Weights<m>& weights) {
  return std::accumulate(weights.begin() + 1, weights.end(), weights[0]);
}

// The prior of the next bar's regime, from the posterior of the last bar's.
template <std::size_t m>
ULTIMAX_INLINE Weights<m> predict(const Weights<m>& last,
                                  const std::array<Weights<m>, m>& transition) {
  Weights<m> next;
  for (std::size_t j = 0; j < m; ++j) next[j] = last[0] * transition[0][j];
  for (std::size_t i = 1; i < m; ++i)
    for (std::size_t j = 0; j < m; ++j) next[j] += last[i] * transition[i][j];
  return next;
}

// Bayes' rule, not normalised. The densities of the return lie `stride` apart.
template <std::size_t m>
ULTIMAX_INLINE Weights<m> update(Weights<m> prior, const double* densities, int stride = 1) {
  for (std::size_t j = 0; j < m; ++j) prior[j] *= densities[j * stride];
  return prior;
}

template <std::size_t m>
ULTIMAX_INLINE Weights<m> posterior(const Weights<m>& prior, const double* densities,
                                    int stride = 1) {
  Weights<m> weights = update(prior, densities, stride);
  const double scale = 1 / total(weights);
  for (double& weight : weights) weight *= scale;
  return weights;
}

}  // namespace ultimax::hmm
