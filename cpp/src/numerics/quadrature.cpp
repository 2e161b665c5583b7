#include "numerics/quadrature.hpp"

#include <array>
#include <atomic>
#include <cmath>
#include <memory>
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

QuadratureRule legendre_rule(int order) {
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

QuadratureRule laguerre_rule(int order) {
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
    rule.weights.push_back(std::exp(x) / (x * slope * slope));
    const double gap = x - std::exchange(previous_root, x);
    x += gap;  // the gaps between roots grow
  }
  return rule;
}

// There is no lock, which a fork could leave held, and the rules outlive any daemon thread.
template <QuadratureRule (*compute)(int)>
const QuadratureRule& cached(int order) {
  static constinit std::array<std::atomic<const QuadratureRule*>, highest_gauss_order + 1> rules{};
  std::atomic<const QuadratureRule*>& slot = rules.at(order);
  const QuadratureRule* known = slot;
  if (known) return *known;
  auto rule = std::make_unique<QuadratureRule>(compute(order));
  return slot.compare_exchange_strong(known, rule.get()) ? *rule.release() : *known;
}

}  // namespace

const QuadratureRule& gauss_legendre(int order) { return cached<legendre_rule>(order); }

const QuadratureRule& gauss_laguerre(int order) { return cached<laguerre_rule>(order); }

}  // namespace ultimax
