// A constant "by trial" has no derivation, nor a record of what it was tuned on. The evidence for
// them, together and not one by one, is that `tol` from 1e-3 to 1e-8 is kept on the 1,000 random
// models of tests/sweep.py. After changing one, run bench/accuracy.py.
#include "continuous/refine.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/errors.hpp"
#include "continuous/obstacle.hpp"
#include "continuous/spacing.hpp"
#include "support/checks.hpp"

namespace ultimax::continuous {
namespace {

// These five are by trial, but for the 2e-4: that is `Target::edges` at the default tol.
constexpr int most_rounds = 10;
// An edge can be too ill-conditioned ever to settle. The values hardly depend on it then.
constexpr int rounds_for_edges = 2;
// Edges sharpen with the mesh, but no round is spent on placing them better than this.
constexpr double finest_edge_check = 2e-4;
// A new round aims this far below the tolerance, in the cells and in the steps alike.
constexpr double aim = 0.35;
// On the finest meshes rounding reaches about this, and a pair of them cannot see it.
constexpr double rounding = 2e-11;
constexpr double bytes_a_point = 17;  // derived: G, V and the decision

// The limit on work: the most cells * steps in the coarse march of a pair. The cost m^3 is derived,
// from inverting a block at each node. The other terms, the budgets, 200 and 8 are by trial.
double most_points(const Model& model, double horizon) {
  constexpr double arithmetic = 1e10, coarse_bytes = 1.5e8;
  const double m = model.regimes();
  const double points =
      std::min(arithmetic / (m * (m * m + 20 * m + 100)), coarse_bytes / (bytes_a_point * m));
  // A drift of this many standard deviations makes fronts that no affordable mesh resolves.
  for (int j = 0; j < model.regimes(); ++j)
    if (std::abs(model.log_drift(j)) * std::sqrt(horizon) > 200 * model.volatility(j))
      return points / 8;
  return points;
}

// By trial: meshes for a loose tolerance are too coarse to show their order, and need more margin.
double margin(double tol) { return std::max(1.0, std::pow(tol / 2e-6, 0.2)); }

// The root is derived: G - V is a parabola at an edge. The factors and bounds are by trial.
struct Target {
  explicit Target(double tol)
      : values(std::clamp(tol / margin(tol), 5 * rounding, 1e-3)), edges(0.2 * std::sqrt(values)) {}

  double checked_edges() const { return std::max(edges, finest_edge_check); }

  // How many times too large the errors are, at each node.
  std::vector<double> excess(Errors errors, int round) const {
    for (std::size_t i = 0; i < errors.values.size(); ++i)
      errors.values[i] = std::max(errors.values[i] / values,
                                  round < rounds_for_edges ? errors.edges[i] / checked_edges() : 0);
    return std::move(errors.values);
  }

  double values, edges;
};

}  // namespace

// The powers are derived: errors go as the width^4, and at worst as its cube, beside an edge. Every
// factor, bound and share of the budget is by trial, as is the first march's control.
Refined refine(const Model& model, double horizon, double tol, const Execution& execution) {
  const Target target(tol);
  const double budget = most_points(model, horizon);
  const double fineness = std::min(0.45, 4 * std::pow(target.values, 0.25));
  Spacing spacing(model, horizon, fineness);
  StepControl control{2 * target.values, 0};

  // A cheap first march shows where the edges go.
  if (may_have_edges(model)) {
    const Spacing pilot(model, horizon, std::clamp(1.5 * fineness, 0.1, 0.45));
    spacing.follow_edges(model,
                         march_adaptively(model, horizon, pilot.nodes(1), {3e-4, 200}, execution),
                         target.values, target.edges);
  }

  Refined best{{}, infinity};
  double steps = std::sqrt(budget) / 2;
  for (int round = 0;; ++round) {
    spacing.settle(static_cast<int>(budget / std::min(steps, std::sqrt(budget))));
    control.most_steps = static_cast<int>(budget / spacing.cells());
    const March coarse = march_adaptively(model, horizon, spacing.nodes(1), control, execution);
    steps = static_cast<double>(coarse.levels.size());
    const double fine_points = 4 * steps * spacing.cells() * model.regimes();  // both are halved
    check_memory("tol", bytes_a_point * fine_points, "use a larger tol");
    March fine = march_in_half_steps(model, coarse, spacing.nodes(2), execution);

    const Errors errors = estimate_errors(coarse, fine);
    const double error = std::max(margin(tol) * std::ranges::max(errors.values), rounding);
    if (std::ranges::max(target.excess(errors, round)) <= 1) return {std::move(fine), error};
    const bool spent = round + 1 == most_rounds || steps * spacing.cells() > 0.6 * budget;
    if (!spent) {
      // A third march tells the error of the steps from that of the cells.
      const March between = march_in_half_steps(model, coarse, coarse.nodes, execution);
      const Errors of_steps = estimate_errors(coarse, between);
      const auto of_cells = target.excess(estimate_errors(between, fine), round);
      // Errors of value add up over the march, but those of an edge pass with its haste.
      control.tolerance /=
          std::clamp(std::ranges::max(of_steps.values) / (aim * target.values), 1.0, 100.0);
      for (std::size_t k = 2; round < rounds_for_edges && k < coarse.levels.size(); ++k) {
        const double parts = 2 * std::sqrt(of_steps.edges_by_level[k] / target.checked_edges());
        const double s = coarse.levels[k - 1].s, step = coarse.levels[k].s - s;
        if (parts > 1) control.limits.push_back({s, step / std::min(parts, 3.0)});
      }
      spacing.resample();
      for (std::size_t i = 0; i + 1 < of_cells.size(); ++i) {
        const double parts = std::cbrt(std::max(of_cells[i], of_cells[i + 1]) / aim);
        const double low = coarse.nodes[i], high = coarse.nodes[i + 1];
        spacing.narrow(low, high, (high - low) / std::clamp(parts, 1.0, 4.0));
      }
      spacing.follow_edges(model, fine, target.values, target.edges);
    }
    if (error <= best.error) best = {std::move(fine), error};
    if (spent) return best;
  }
}

}  // namespace ultimax::continuous
