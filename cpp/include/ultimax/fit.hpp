// Maximum likelihood of the hidden Markov model, from the log returns of equal bars. On each bar
// the regime moves by exp(Q), and then the return is normal in the new regime. The first regime has
// the stationary law. Here the unit of time is one bar.
#pragma once

#include <span>
#include <vector>

#include "ultimax/execution.hpp"

namespace ultimax {

// Beyond this many switches a bar, the returns cannot tell one rate from another.
inline constexpr double fastest_fitted_rate = 5;

struct BarModel {
  std::vector<double> mean, deviation;  // of the log return
  std::vector<double> rates;            // Q, row-major; its diagonal is ignored

  int regimes() const { return static_cast<int>(mean.size()); }
};

struct BarFit {
  BarModel model;  // by rising deviation
  bool collapsed;  // from every start, a regime shrank onto a few bars or onto one value
};

// The likelihood has no upper bound, so this is the best local maximum that has not collapsed.
// `prior_bars` credits each regime with that many bars like the whole series, which bounds it.
BarFit fit_bars(std::span<const double> returns, int regimes, double prior_bars = 0,
                const Execution& execution = {});

// Returns the log-likelihood. `probabilities` is indexed [bars seen][regime], from no bars to all.
double filter_bars(const BarModel& model, std::span<const double> returns,
                   std::span<double> probabilities, const Execution& execution = {});

// One step of the filter from the probabilities `last`, for each of `returns` in turn as the next
// bar's. `posteriors` is indexed [return][regime]. Returns the prior: the probabilities of the next
// bar's regime.
std::vector<double> filter_next_bar(const BarModel& model, std::span<const double> last,
                                    std::span<const double> returns, std::span<double> posteriors);

// Derivatives of what `fit_bars` maximises: in the means, the log deviations, and the rates off the
// diagonal, in that order.
struct Curvature {
  std::vector<double> score;
  std::vector<double> information;  // minus the Hessian, row-major
};

Curvature curvature_at(const BarModel& model, std::span<const double> returns,
                       double prior_bars = 0, const Execution& execution = {});

}  // namespace ultimax
