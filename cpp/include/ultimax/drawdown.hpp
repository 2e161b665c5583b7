// The law of the maximum drawdown: the largest fall from a running peak within the horizon.
//
// With z = log(peak / price), the fall stays below 1 - exp(-d) until z first reaches d. The Laplace
// transform u of that time solves sigma^2 u'' / 2 - nu u' + (Q - s) u = 0, with u'(0) = 0 and
// u(d) = 1. It is found by doubling, and inverted by a Fourier series (Abate & Whitt). The law is
// kept as Chebyshev series on panels in d. Terms are added until two sums agree, and panels are
// halved until their series end in negligible coefficients.
//
// From a present fall, u is read at the present z, and the panels start there. The law has no atom
// at that fall, since a diffusion passes its starting point at once, but its density jumps there.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"

namespace ultimax {

class MaxDrawdown {
 public:
  // The price starts at its peak, in each regime with these probabilities.
  // Throws std::invalid_argument.
  MaxDrawdown(const Model& model, double horizon, std::span<const double> probabilities,
              const Execution& execution = {})
      : MaxDrawdown(model, horizon, 0, probabilities, execution) {}
  // The price starts below its peak by this fraction of it, which counts as a fall.
  MaxDrawdown(const Model& model, double horizon, double present_fall,
              std::span<const double> probabilities, const Execution& execution = {});

  // Falls are fractions of the peak. As in SciPy, any argument is allowed, and a chance outside
  // [0, 1] has the quantile NaN.
  double cdf(double fall) const;
  double sf(double fall) const { return 1 - cdf(fall); }
  double ppf(double chance) const;
  // At the present fall, this is the limit from above.
  double pdf(double fall) const;
  // The mean of the falls beyond ppf(chance): the expected shortfall. A chance outside [0, 1]
  // throws std::invalid_argument.
  double tail_mean(double chance) const;

  double mean() const { return from_peak(mean_drop_); }
  double mean_log() const { return mean_log_; }  // of the largest z
  double standard_deviation() const;

  // The largest absolute error of `cdf`. Check it: refinement stops at a cap on the work.
  double error_estimate() const { return error_; }

 private:
  // A depth is the rise of z above its present value. This is infinite for a fall of 1 or more.
  double depth_of(double fall) const;
  // The fall from the peak, for a price that is this fraction below today's.
  double from_peak(double drop) const { return present_fall_ + (1 - present_fall_) * drop; }
  double quantile_depth(double chance) const;
  // The knot at or before a depth that is short of the last, and the share of the way to the next.
  std::pair<std::size_t, double> locate(double depth) const;
  // The integral of f(drop, cdf) in the drop below today's price, between two depths.
  template <class Function>
  double integrate(double low, double high, Function f) const;
  // The cdf at this share of the way from a knot to the next.
  double between(std::size_t knot, double share) const;

  std::vector<std::vector<double>> series_;  // of the cdf, on each panel
  // Depths, evenly spaced within each panel, and the cdf there, which never falls.
  std::vector<double> knots_, levels_;
  double present_fall_, mean_drop_ = 0, mean_log_ = 0, error_ = 0;
};

}  // namespace ultimax
