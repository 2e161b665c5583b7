// phi_r, equation (2.4), reduced to the density of where one step takes z = log a.
//
// The paper integrates over the end x and the maximum y of a Brownian path, and moves z to
// z' = max(z, sigma y) - sigma x. With n_r the normal density of variance r,
//
//     phi_r(x, y) = -d/dy n_r(2y - x).
//
// A step weights it by exp(u x - u^2 r / 2) for the drift, and by exp(sigma x) too in the G step.
// The pairs (x, y) that land on z' lie on two lines, which meet at the kink sigma y = z.
//
// - The old peak stands. Then sigma x = z - z', and y runs from max(x, 0) to the kink. That
//   integral of phi_r is n_r(x) - n_r(s / sigma), where s = z + z'.
// - A new peak is set. Then y - x = z' / sigma, and w = sigma (2y - x) runs from s to infinity. By
//   parts, that gives 2 n_r(s / sigma), and an integral of n_r times the weight's slope.
//
// Let k be the density of the step's log return, which is n_r with the drift's weight, times the
// chance that the step ends as it does. With c = nu / sigma^2, the density of z' for values per
// unit of a is
//
//     G step:  k(z - z') + exp(-2 c z') (k(s) + 2 (c + 1) int_s^inf exp(w - s) k(w) dw)
//     V step:  [k(z - z') + exp(-2 c z') (k(s) + 2 c int_s^inf k(w) dw)] exp(z' - z).
//
// Gauss-Laguerre takes the unbounded integrals, from the mode of k on. Gauss-Legendre takes the
// finite ones: up to that mode, over the time of a switch, and over z'.
#pragma once

#include <array>
#include <vector>

#include "numerics/quadrature.hpp"
#include "recursion/piecewise.hpp"
#include "ultimax/model.hpp"

namespace ultimax::recursion {

// The two terms of (2.6). The switch term has the rate -q_jj of leaving, for q_ji.
enum class Ending { at_date, at_switch };

// Lengths in z.
struct KernelScales {
  double spread;      // sigma sqrt(delta)
  double finest;      // the shortest length over which the kernel changes
  double rise, fall;  // the largest moves of the log price that have any weight
};

KernelScales kernel_scales(const Model& model, int regime, double step, Ending ending);

// Legendre's rules for a panel of z' or w and for one of the switch time, and Laguerre's.
struct KernelRules {
  KernelRules(int legendre_order, int laguerre_order);
  const QuadratureRule &position, &time, &tail;
};

// The four functions of a distance s >= 0 that make up the densities: k(s), k(-s), and the brackets
// in s of the G step and of the V step. For c < 0 the brackets are divided by exp(2 c s), so that
// they cannot underflow. There is one set for each panel between the breaks.
std::vector<std::array<Series, 4>> reduced_kernel(const Model& model, int regime, double step,
                                                  Ending ending, const std::vector<double>& breaks,
                                                  const KernelRules& rules);

}  // namespace ultimax::recursion
