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

#include <array>
#include <vector>

#include "numerics/quadrature.hpp"
#include "support/simd.hpp"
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

class Kernel {
 public:
  // The parts of the density, as functions of a distance s >= 0.
  struct Parts {
    double rise, fall;  // k(s) and k(-s)
    // The terms in s, to be multiplied by start_factor(z) end_factor(z').
    double stop_reflection, hold_reflection;
  };

  Kernel(const Model& model, int regime, double step, Ending ending, const KernelRules& rules);

  const KernelScales& scales() const { return scales_; }

  // Distances from 0 between which the kernel is as smooth as a polynomial. It is 0 past the last.
  const std::vector<double>& breaks() const { return breaks_; }

  // `panel` is the caller's hint, which makes a run of nearby distances quick.
  Parts operator()(double s, int& panel) const;

  double start_factor(double z) const;
  double end_factor(double z) const;

  // What a step makes of the constant 1, far from z = 0.
  double stop_mass() const { return stop_mass_; }
  double hold_mass() const { return hold_mass_; }

 private:
  static constexpr int points = 8;
  static const std::array<double, points> abscissae;
  struct Panel {
    double inverse_width;
    std::array<std::array<double, 4>, points> series;  // of the four parts, about the middle
  };

  KernelScales scales_;
  double tilt_;  // c
  double stop_mass_, hold_mass_;
  std::vector<double> breaks_;
  std::vector<Panel> panels_;
};

ULTIMAX_INLINE Kernel::Parts Kernel::operator()(double s, int& panel) const {
  if (s >= breaks_.back()) return {};
  while (s >= breaks_[panel + 1]) ++panel;
  while (s < breaks_[panel]) --panel;
  const Panel& table = panels_[panel];
  const double x = (s - breaks_[panel]) * table.inverse_width - 0.5;
  // Estrin's scheme, whose chain of operations is half as long as Horner's.
  static_assert(points == 8);
  const double x2 = x * x, x4 = x2 * x2;
  const auto& c = table.series;
  std::array<double, 4> sum;
#pragma omp simd
  for (int k = 0; k < 4; ++k)
    sum[k] = c[0][k] + x * c[1][k] + x2 * (c[2][k] + x * c[3][k]) +
             x4 * (c[4][k] + x * c[5][k] + x2 * (c[6][k] + x * c[7][k]));
  return {sum[0], sum[1], sum[2], sum[3]};
}

}  // namespace ultimax::recursion
