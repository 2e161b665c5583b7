// The joint density of a Brownian motion at time r and its maximum up to r, which is equation (2.4)
// of Liu & Privault (arXiv 1702.02232), and a Gauss rule for integrals against it.
#pragma once

#include <vector>

namespace ultimax {

// phi_r(x, y) = sqrt(2 / pi) (2y - x) r^(-3/2) exp(-(2y - x)^2 / 2r) for y >= 0 and x <= y, and 0
// elsewhere. Throws std::invalid_argument for a NaN, and unless r is positive and finite.
double phi(double r, double x, double y);

// E f(B_r, max B) is the sum of weights[k] f(x[k], y[k]). The weights include phi_r.
struct Quadrature {
  std::vector<double> x, y, weights;
};

// The rule for an f that is smooth on each side of y = kink. It is a product of rules of `order`
// points: Gauss-Legendre for y up to the kink, and Gauss-Laguerre for y beyond it and for y - x.
Quadrature quadrature(double r, double kink = 0, int order = 16);

}  // namespace ultimax
