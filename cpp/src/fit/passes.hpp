// The forward-backward algorithm, the E step of Baum-Welch: the Hamilton filter, then the smoother.
#pragma once

#include <span>
#include <vector>

#include "fit/chain.hpp"
#include "ultimax/fit.hpp"

namespace ultimax::fit {

// Returns the log-likelihood. Each row of `weights`, [bars seen][regime], becomes a multiple of the
// filtered probabilities.
double filter(const BarModel& model, const Chain& chain, std::span<const double> returns,
              std::span<double> weights, const Execution& execution);

// `filter_next_bar` without its checks.
std::vector<double> filter_step(const BarModel& model, const double* last,
                                std::span<const double> returns, double* posteriors);

// Expectations given all the returns.
struct Expected {
  // In each regime: the bars, and the sums of the return less the mean and of its square.
  std::vector<double> bars, sum, squares;
  // The log-likelihood's derivatives in the transition matrix and in the first law.
  std::vector<double> by_transition, by_first_law;
};

Expected smooth(const BarModel& model, const Chain& chain, std::span<const double> returns,
                std::span<const double> weights, const Execution& execution);

}  // namespace ultimax::fit
