// The polynomial through a few points, in Newton's form and in Lagrange's.
#pragma once

#include <array>
#include <cmath>

#include "support/simd.hpp"

namespace ultimax {

class Polynomial {
 public:
  static constexpr int most_points = 8;

  Polynomial() = default;
  Polynomial(const double* x, const double* y, int points) {
    for (int k = 0; k < points; ++k) add(x[k], y[k]);
  }

  // From its coefficients in rising powers: Newton's form with every node at 0.
  template <std::size_t size>
  explicit Polynomial(const std::array<double, size>& coefficients) : nodes_{}, size_(size) {
    for (std::size_t k = 0; k < size; ++k) coefficients_[k] = coefficients[k];
  }

  // Raises the degree by one, to pass through (x, y) too.
  void add(double x, double y) {
    double known = 0, basis = 1;
    for (int k = 0; k < size_; ++k) {
      known += coefficients_[k] * basis;
      basis *= x - nodes_[k];
    }
    nodes_[size_] = x;
    coefficients_[size_++] = (y - known) / basis;
  }

  int points() const { return size_; }

  double operator()(double x) const { return taylor<1>(x)[0]; }

  // The first coefficients in powers of (. - x).
  template <int terms>
  std::array<double, terms> taylor(double x) const {
    std::array<double, terms> series{};
    for (int k = size_ - 1; k >= 0; --k) {
      const double offset = x - nodes_[k];
      for (int n = terms - 1; n > 0; --n) series[n] = series[n] * offset + series[n - 1];
      series[0] = series[0] * offset + coefficients_[k];
    }
    return series;
  }

  // Where the polynomial (derivative 0) or its slope (1) vanishes, between two points at which it
  // has opposite signs. Without a change of sign, the point at which it is nearer to zero.
  template <int derivative>
  double root(double low, double high) const {
    const double at_low = taylor<derivative + 1>(low)[derivative];
    const double at_high = taylor<derivative + 1>(high)[derivative];
    if (!(at_low * at_high < 0)) return std::abs(at_low) < std::abs(at_high) ? low : high;
    const double precision = 1e-7 * std::abs(high - low);
    double x = low + (high - low) * at_low / (at_low - at_high);
    for (int iteration = 0; iteration < 40; ++iteration) {
      const auto series = taylor<derivative + 2>(x);
      (series[derivative] * at_low > 0 ? low : high) = x;
      const double change = series[derivative] / ((derivative + 1) * series[derivative + 1]);
      if (std::abs(change) < precision) return x - change;
      x -= change;
      if (!((x - low) * (x - high) < 0)) x = 0.5 * (low + high);
    }
    return x;
  }

 private:
  std::array<double, most_points> nodes_, coefficients_;
  int size_ = 0;
};

// Lagrange's basis on some nodes, each in powers of (. - centre).
template <int points>
std::array<std::array<double, points>, points> lagrange_basis(
    const std::array<double, points>& nodes, double centre) {
  std::array<std::array<double, points>, points> basis;
  for (int k = 0; k < points; ++k) {
    std::array<double, points> unit{};
    unit[k] = 1;
    basis[k] = Polynomial(nodes.data(), unit.data(), points).taylor<points>(centre);
  }
  return basis;
}

// The numerator of node k's Lagrange weight at x. At the node itself, it is the denominator.
inline double lagrange_product(const double* nodes, int count, int k, double x) {
  double product = 1;
  for (int l = 0; l < count; ++l) product *= l == k ? 1 : x - nodes[l];
  return product;
}

// The weight of each of the nodes in the polynomial's value at x.
template <int points>
std::array<double, points> lagrange_weights(const double* nodes, double x, int count = points) {
  std::array<double, points> weights{};
  for (int k = 0; k < count; ++k)
    weights[k] = lagrange_product(nodes, count, k, x) / lagrange_product(nodes, count, k, nodes[k]);
  return weights;
}

// The same numbers for all of the points, found side by side.
template <int points>
ULTIMAX_INLINE std::array<double, points> all_lagrange_weights(const double* nodes, double x) {
  // Row l is 1 at l, and 0 elsewhere: it turns node l's own factor into 1 without a branch.
  static constexpr auto identity = [] {
    std::array<std::array<double, points>, points> rows{};
    for (int l = 0; l < points; ++l) rows[l][l] = 1;
    return rows;
  }();
  std::array<double, points> weights;
#pragma omp simd
  for (int k = 0; k < points; ++k) {
    double above = 1, below = 1;
    ULTIMAX_UNROLL
    for (int l = 0; l < points; ++l) {
      above *= (x - nodes[l]) * (1 - identity[l][k]) + identity[l][k];
      below *= nodes[k] - nodes[l] + identity[l][k];
    }
    weights[k] = above / below;
  }
  return weights;
}

}  // namespace ultimax
