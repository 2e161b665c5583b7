// What a fit maximises, with its exact gradient and the step of EM (Baum-Welch).
#pragma once

#include <span>
#include <vector>

#include "numerics/vectors.hpp"
#include "ultimax/fit.hpp"

namespace ultimax::fit {

// The parameters in one list: the means, the log deviations, and the rates off the diagonal.
using Parameters = std::vector<double>;

Parameters parameters_of(const BarModel& model);
BarModel model_of(const Parameters& parameters, int regimes);

struct Point {
  BarModel model;
  double value;
  Parameters score;
  std::vector<double> bars;  // expected in each regime, with the prior's
  BarModel after_em;
};

class Likelihood {
 public:
  Likelihood(std::span<const double> returns, int regimes, double prior_bars,
             const Execution& execution);

  Point at(BarModel model);
  bool has_collapsed(const Point& point) const;

 private:
  std::span<const double> returns_;
  Moments whole_;
  double prior_bars_;
  const Execution& execution_;
  std::vector<double> weights_;
};

}  // namespace ultimax::fit
