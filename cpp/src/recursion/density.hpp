// Where one step of the recursion takes z = log a, as a density.
//
// The paper integrates over the end x and maximum y of a Brownian path, with the density phi_r, and
// moves z to z' = max(z, sigma y) - sigma x. Split at sigma y = z, where the integrand has a kink,
// and taken along lines of equal z', that is
//
//     G step:  k(z - z') + exp(-2 c z') (k(s) + 2 (c + 1) int_s^inf exp(w - s) k(w) dw)
//     V step:  [k(z - z') + exp(-2 c z') (k(s) + 2 c int_s^inf k(w) dw)] exp(z' - z)
//
// for values per unit of a. Here s = z + z', c = nu / sigma^2, w = sigma (2y - x), and k is the
// density of the step's log return, weighted by the chance of the step ending as it does. The
// integral over w is by Gauss-Laguerre, and those over the switch time and z' by Gauss-Legendre.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "numerics/quadrature.hpp"
#include "ultimax/model.hpp"

namespace ultimax::recursion {

// The two terms of Theorem 2.2. The switch term leaves out the rate q_ji.
enum class Ending { at_date, at_switch };

// Lengths in z.
struct KernelScales {
  double spread;      // sigma sqrt(delta)
  double finest;      // the shortest length over which the kernel changes
  double rise, fall;  // the largest moves of the log price that have any weight
};

KernelScales kernel_scales(const Model& model, int regime, double step, Ending ending);

// The rules for the integrals over z', over the switch time, and over the maximum.
struct KernelRules {
  explicit KernelRules(int order);
  QuadratureRule position, time, maximum;
};

// Standard deviations beyond which a normal density is left out: the mass there is 1e-12.
constexpr double cutoff = 7;
// A step that ends at a switch is shorter, and has 3e-11 of its mass beyond this.
constexpr double switch_cutoff = 6;

// The density of the log return at distance s in the direction of its drift, which is the side on
// which it cannot underflow.
struct ReturnDensity {
  double sigma, speed, exit_rate, step;
  Ending ending;
  const QuadratureRule& rule;

  // sqrt(r) times the density at time r = root^2, with no switch before it.
  double scaled(double s, double root) const {
    const double d = (s / root - speed * root) / sigma;
    constexpr double normal = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    return std::exp(-0.5 * d * d - exit_rate * root * root) * normal / sigma;
  }

  // The exponential rate at which switching thins the density out along s.
  double decay() const {
    if (ending == Ending::at_date) return 0;
    return (std::sqrt(speed * speed + 2 * exit_rate * sigma * sigma) - speed) / (sigma * sigma);
  }

  double operator()(double s) const {
    const double last = std::sqrt(step);
    if (ending == Ending::at_date) return scaled(s, last) / last;
    // In sqrt(r), over the times at which s is within reach. The integrand switches on at
    // s / sigma, so the panels double from there, up to the scales of the drift and the rate.
    const double width = (cutoff + 2) * sigma;
    const double sum = width + std::sqrt(width * width + 4 * speed * s);
    const double end = std::min({last, sum / (2 * speed), cutoff / std::sqrt(exit_rate)});
    const double widest = std::min(sigma / speed, 1 / std::sqrt(exit_rate));
    double total = 0;
    for (double low = 2 * s / sum, high; low < end; low = high) {
      high = std::min(end, low + std::min(low, widest));
      total += rule.integrate(low, high, [&](double root) { return 2 * scaled(s, root); });
    }
    return total;
  }
};

}  // namespace ultimax::recursion
