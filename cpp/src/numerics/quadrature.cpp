#include "numerics/quadrature.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace ultimax {
namespace {

// Each returns the value and the slope.
std::pair<double, double> legendre(int n, double x) {
  double p = x, previous = 1;
  for (int k = 1; k < n; ++k)
    previous = std::exchange(p, ((2 * k + 1) * x * p - k * previous) / (k + 1));
  return {p, n * (previous - x * p) / (1 - x * x)};
}

std::pair<double, double> laguerre(int n, double x) {
  double p = 1 - x, previous = 1;
  for (int k = 1; k < n; ++k)
    previous = std::exchange(p, ((2 * k + 1 - x) * p - k * previous) / (k + 1));
  return {p, n * (p - previous) / x};
}

}  // namespace

QuadratureRule gauss_legendre(int order) {
  QuadratureRule rule;
  for (int k = 0; k < order; ++k) {
    double x = -std::cos(std::numbers::pi * (k + 0.75) / (order + 0.5));
    for (int iteration = 0; iteration < 5; ++iteration) {
      const auto [value, slope] = legendre(order, x);
      x -= value / slope;
    }
    const double slope = legendre(order, x).second;
    rule.nodes.push_back(0.5 * (1 + x));
    rule.weights.push_back(1 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

QuadratureRule gauss_laguerre(int order) {
  QuadratureRule rule;
  double x = 1.0 / order, previous_root = 0;
  for (int k = 0; k < order; ++k) {
    // With the known roots divided out, Newton's method climbs to the next one from below.
    for (int iteration = 0; iteration < 100; ++iteration) {
      const auto [value, slope] = laguerre(order, x);
      double known = 0;
      for (double root : rule.nodes) known += 1 / (x - root);
      const double change = value / (slope - value * known);
      x -= change;
      if (std::abs(change) < 1e-10 * x) break;
    }
    const double slope = laguerre(order, x).second;
    rule.nodes.push_back(x);
    rule.weights.push_back(1 / (x * slope * slope));
    const double gap = x - std::exchange(previous_root, x);
    x += gap;  // the gaps between roots grow
  }
  return rule;
}

}  // namespace ultimax
