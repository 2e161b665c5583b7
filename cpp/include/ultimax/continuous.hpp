// The limit of Theorem 2.1 as the steps shrink: G, V and the stopping set of a seller who may stop
// at any time, to a requested tolerance.
//
// With z = log a and tau = T - t, G solves a system of parabolic equations, one for each regime,
// and V the obstacle problem V <= G of another. Both are smooth at the start in s = sqrt(tau) and
// xi = z / s. They are solved there by compact differences and backward differentiation, both of
// fourth order, on meshes that are refined until halving them changes little.
#pragma once

#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/loss.hpp"
#include "ultimax/model.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// `tol` bounds the relative error of G and V at any t, a and regime. If that would take more than
// the limit on work, the solution is not `on_target`, and `error_estimate` is the error reached.
Solution solve(const Model& model, double horizon, double tol = 1e-6,
               const Execution& execution = {});

// The same for many models, in parallel. An error names its model by index.
std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 double tol = 1e-6, const Execution& execution = {});

// Both again, for another power of the objective.
Solution solve(const Model& model, double horizon, Power power, double tol = 1e-6,
               const Execution& execution = {});
std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 Power power, double tol = 1e-6, const Execution& execution = {});

// And for any loss. A value is then its mean, and `tol` is absolute for values below 1. A stopping
// set can hold a single point, which means to sell on touching it.
Solution solve(const Model& model, double horizon, const Loss& loss, double tol,
               const Execution& execution = {});
std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 const Loss& loss, double tol, const Execution& execution = {});

}  // namespace ultimax
