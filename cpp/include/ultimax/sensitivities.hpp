// The derivatives of V in the model's parameters, in a and in t.
//
// Those in the parameters solve the linearised equations, on the meshes of the solution itself. The
// one in t follows from them, since V does not depend on the unit of time. A point at which two
// meshes disagree is taken again on finer ones.
#pragma once

#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// A table with a column for each point. Errors are absolute, or relative for a derivative above 1.
struct Sensitivities {
  int regimes = 0;
  std::size_t points = 0;
  std::vector<double> table;
  // Whether every error is estimated below 2e-4, or more if the solution's tol is above 1e-6.
  bool on_target = true;

  // The rows. A buyer's drifts and volatilities are those of the model before `reciprocal`.
  int drift(int regime) const { return regime; }
  int volatility(int regime) const { return regimes + regime; }
  // The generator's diagonal follows the rate, and has rows of zeros.
  int rate(int from, int to) const { return (2 + from) * regimes + to; }
  int a() const { return (2 + regimes) * regimes; }
  int t() const { return a() + 1; }
  int error_estimate() const { return a() + 2; }
  int rows() const { return a() + 3; }

  double& at(int row, std::size_t point) { return table[row * points + point]; }
  double at(int row, std::size_t point) const { return table[row * points + point]; }
};

// The solution must be one in continuous time. All spans have the same length.
Sensitivities sensitivities(const Solution& solution, std::span<const double> t,
                            std::span<const double> a, std::span<const int> regime,
                            const Execution& execution = {});

}  // namespace ultimax
