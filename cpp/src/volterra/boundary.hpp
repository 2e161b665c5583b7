// The log boundary b, as a function of x = sqrt(time left), and the integral that defines it:
//
//     loss(x, z) = int_0^{x^2} E[H(Z_s) 1{Z_s < b} | Z_0 = z] ds.
//
// Below the boundary the loss is V - G, and on it the loss is 0: that is the Volterra equation.
#pragma once

#include <vector>

#include "numerics/polynomial.hpp"
#include "numerics/quadrature.hpp"
#include "ultimax/execution.hpp"
#include "volterra/layer.hpp"

namespace ultimax::volterra {

// A rule for the dates x (1 - u^2), with u from 0 to `last`. In u the integrand is smooth, but it
// turns sharply at the lag in which Z first feels the boundary or 0. So the panels shrink towards
// u = 0, until one is no wider than `finest`.
struct GradedRule {
  const QuadratureRule& panel;
  double last, finest;
};

struct Boundary {
  double m, spacing;
  // b / x at x = 0, spacing, 2 spacing, ... Unlike b in time, it is smooth up to the deadline.
  std::vector<double> slopes;

  // The polynomial through the slopes around x.
  Polynomial slope_near(double x) const;
  double operator()(double x) const;

  double loss(double x, double z) const;
  // The part of the loss from the rule's dates, less `blend` times its derivative in z.
  double early_loss(double x, double z, double blend, const GradedRule& rule, Layer& scratch) const;
};

// Solves for b on `steps` equal steps in x, up to sqrt(variance).
Boundary march(double m, double variance, int steps, const Execution& execution);

}  // namespace ultimax::volterra
