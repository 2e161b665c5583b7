// Gauss rules, by Newton's method on the three-term recurrences.
#pragma once

#include <vector>

namespace ultimax {

struct QuadratureRule {
  std::vector<double> nodes, weights;

  // The integral of f over [low, high], for a rule on [0, 1].
  template <class Function>
  double integrate(double low, double high, Function f) const {
    double sum = 0;
    for (std::size_t k = 0; k < nodes.size(); ++k)
      sum += weights[k] * f(low + (high - low) * nodes[k]);
    return (high - low) * sum;
  }
};

inline constexpr int highest_gauss_order = 100;

// Each rule is computed once, and lasts. Its nodes rise.

// For the integral of f(x) over [0, 1].
const QuadratureRule& gauss_legendre(int order);

// For the integral of f(x) over [0, infinity), exact if f is exp(-x) times a polynomial.
const QuadratureRule& gauss_laguerre(int order);

}  // namespace ultimax
