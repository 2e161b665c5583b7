#include "hidden/resolution.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"

namespace ultimax::hidden {

Resolution usual_resolution(const Problem& problem) {
  // A few steps cost little, and do not average out the errors at the boundary as many do.
  const double boost = std::clamp(std::pow(64.0 / problem.steps, 0.25), 1.0, 1.5);
  if (problem.model.regimes() > 1) return {boost, boost, 1, problem.steps};
  // With no probabilities to carry, more nodes cost next to nothing. A ladder's stops are placed
  // well while a cell there is no wider than one bar's move.
  const double cells = problem.loss == Objective::ratio ? 2 : 0.15 * std::sqrt(problem.steps);
  return {std::clamp(cells, 2.0, 10.0), 1, 1, problem.steps};
}

Resolution resolution_for(const Problem& problem, double tol) {
  if (!(tol > 0 && tol < 1))
    reject("tol is a relative error, and must be between 0 and 1, such as 1e-4, not ", tol);
  // By trial, on random models of two regimes: half the usual nodes keep nine in ten within this.
  const double at_half = problem.loss == Objective::ratio ? 1e-4 : 1e-3;
  const double fineness = std::clamp(0.5 * std::pow(at_half / tol, 0.25), 0.5, 1.5);
  return {problem.model.regimes() == 1 ? 2 * fineness : fineness, fineness, fineness, 63};
}

}  // namespace ultimax::hidden
