// The backward recursions of Liu & Privault (arXiv 1702.02232) on n equal steps: G_n of Theorem 2.2
// and V_n of Theorem 2.1. A step ends at the first switch of regime, in both. The cost is O(n).
#pragma once

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// For experts. A zero leaves the choice to the solver, which aims at a relative error of 1e-6.
// A solution is not `on_target` if a setting has spoilt that.
struct RecursionOptions {
  double grid_spacing = 0;   // in log a; the grid is finer than this next to a = 1
  double grid_max = 0;       // the largest a on the grid
  int quadrature_order = 0;  // Gauss-Legendre points a panel; twice as many in the switch time
  int laguerre_order = 0;    // Gauss-Laguerre points, for the unbounded integral

  bool operator==(const RecursionOptions&) const = default;
};

Solution solve_recursion(const Model& model, double horizon, int steps,
                         const RecursionOptions& options = {}, const Execution& execution = {});

// For another power of the objective, which must be positive: the recursions run on Y^p.
Solution solve_recursion(const Model& model, double horizon, Power power, int steps,
                         const RecursionOptions& options = {}, const Execution& execution = {});

}  // namespace ultimax
