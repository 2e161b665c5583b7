// The law of the maximum drawdown: the largest fall from a running peak within the horizon.
//
// With z = log(peak / price), the fall stays below 1 - exp(-d) until z first reaches d. The Laplace
// transform u of that time solves sigma^2 u'' / 2 - nu u' + (Q - s) u = 0, with u'(0) = 0 and
// u(d) = 1. It is found by doubling, and inverted by a Fourier series (Abate & Whitt). The law is
// kept as Chebyshev series on panels in d. Terms are added until two sums agree, and panels are
// halved until their series end in negligible coefficients.
#pragma once

#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"

namespace ultimax {

class MaxDrawdown {
 public:
  // The price starts at its peak, in each regime with these probabilities.
  // Throws std::invalid_argument.
  MaxDrawdown(const Model& model, double horizon, std::span<const double> probabilities,
              const Execution& execution = {});

  // Falls are fractions of the peak. As in SciPy, any argument is allowed, and a chance outside
  // [0, 1] has the quantile NaN.
  double cdf(double fall) const;
  double sf(double fall) const { return 1 - cdf(fall); }
  double ppf(double chance) const;

  double mean() const { return mean_; }
  double mean_log() const { return mean_log_; }  // of the largest z

  // The largest absolute error of `cdf`. Check it: refinement stops at a cap on the work.
  double error_estimate() const { return error_; }

 private:
  // The cdf at this share of the way from a knot to the next.
  double between(std::size_t knot, double share) const;

  std::vector<std::vector<double>> series_;  // of the cdf, on each panel
  // Depths d, evenly spaced within each panel, and the cdf there, which never falls.
  std::vector<double> knots_, levels_;
  double mean_ = 0, mean_log_ = 0, error_ = 0;
};

}  // namespace ultimax
