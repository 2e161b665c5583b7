#include "continuous/refine.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/errors.hpp"
#include "continuous/spacing.hpp"
#include "continuous/stability.hpp"
#include "continuous/stepper.hpp"
#include "support/checks.hpp"

namespace ultimax::continuous {
namespace {

using namespace safeguards;

constexpr double bytes_a_point = 17;  // G, V and the decision
// A round that leaves more than this share of the error has stalled.
constexpr double stalled_share = 0.5;

// The most cells * steps in the coarse march of a pair. Each node inverts a block of regimes.
double most_points(const Problem& problem) {
  const Model& model = problem.model;
  const double m = model.regimes();
  const double points = std::min(most_arithmetic / (m * (m * m + 20 * m + 100)),
                                 most_coarse_bytes / (bytes_a_point * m));
  for (int j = 0; j < model.regimes(); ++j)
    if (std::abs(model.log_drift(j)) * std::sqrt(problem.horizon) >
        hopeless_drift * model.volatility(j))
      return points * hopeless_budget;
  return points;
}

// How far the values rise above 1, which their error follows, relative to a typical model.
double swing(const Problem& problem) {
  // The cells of a loss follow its own rise.
  if (problem.loss) return 1;
  const Model& model = problem.model;
  double most = 0;
  for (int j = 0; j < model.regimes(); ++j)
    most = std::max(most, model.volatility(j) * std::sqrt(problem.horizon) +
                              std::max(model.drift(j), 0.0) * problem.horizon);
  return std::clamp(problem.steepness() * most / typical_swing, 1 / swing_range, swing_range);
}

double margin(double tol) { return std::max(1.0, std::pow(tol / loose_tol, margin_power)); }

// G - V is a parabola at an edge, so an edge's error goes as the root of the values'.
struct Target {
  Target(double tol, double scale)
      : values(std::clamp(scale * tol / margin(tol), 5 * rounding, loosest_tol)),
        edges(edge_height * std::sqrt(values / (scale * 1e-6))) {}

  // Edges sharpen with the mesh, but no round is spent on placing them better than is promised.
  double checked_edges() const { return std::max(edges, edge_height); }

  // How many times too large the errors are, at each node.
  std::vector<double> excess(Errors errors, int round) const {
    for (std::size_t i = 0; i < errors.values.size(); ++i)
      errors.values[i] = std::max(errors.values[i] / values,
                                  round < rounds_for_edges ? errors.edges[i] / checked_edges() : 0);
    return std::move(errors.values);
  }

  double values, edges;
};

// Errors of value add up over the march, but those of an edge pass with its haste.
void shorten_steps(StepControl& control, const March& coarse, const Errors& errors,
                   const Target& target, int round, double aim) {
  control.tolerance /= std::clamp(std::ranges::max(errors.values) / (aim * target.values), 1.0,
                                  std::pow(most_parts, order));
  for (std::size_t k = 2; round < rounds_for_edges && k < coarse.levels.size(); ++k) {
    const double parts = std::sqrt(errors.edges_by_level[k] / (aim * target.checked_edges()));
    const double s = coarse.levels[k - 1].s, step = coarse.levels[k].s - s;
    if (parts > 1) control.limits.push_back({s, step / std::min(parts, most_parts)});
  }
}

// Narrower cells would only feed ripples. The cure is stable steps, on as many cells as the budget
// then pays for. Returns whether that is new, and affordable.
bool stabilise(const Problem& problem, const March& coarse, double budget, Spacing& spacing,
               StepControl& control) {
  if (control.stable_from < infinity) return false;
  const double from = coarse.levels[levels_to_ripple].s;
  const double points = count_stable_steps(problem, coarse.nodes, from) * spacing.cells();
  const double widening = std::sqrt(points / (last_round_share * budget));
  if (widening > most_parts) return false;
  if (widening > 1) spacing.settle(static_cast<int>(spacing.cells() / widening));
  control.stable_from = from;
  return true;
}

// With a loss, G gathers the errors of S at all larger z, as far as S reaches. So each cell there
// shares the blame for the error in G at the peak.
void blame_the_tail(const Problem& problem, const std::vector<double>& nodes, Errors& errors) {
  constexpr double deviations = 4;
  double reach = 0;
  for (int j = 0; j < problem.model.regimes(); ++j)
    reach = std::max(reach, deviations * problem.model.volatility(j) -
                                problem.stop->regimes[j].velocity * std::sqrt(problem.horizon));
  for (std::size_t i = 0; i < nodes.size() && nodes[i] < reach; ++i)
    errors.values[i] = std::max(errors.values[i], errors.in_stop_at_peak);
}

// Errors go as the fourth power of a cell's width, and at worst as its cube.
void narrow_cells(Spacing& spacing, const March& coarse, const std::vector<double>& excess,
                  double aim) {
  spacing.resample();
  for (std::size_t i = 0; i + 1 < excess.size(); ++i) {
    const double parts = std::cbrt(std::max(excess[i], excess[i + 1]) / aim);
    const double low = coarse.nodes[i], high = coarse.nodes[i + 1];
    spacing.narrow(low, high, (high - low) / std::clamp(parts, 1.0, most_parts));
  }
}

}  // namespace

ExtrapolatedMarch refine(const Problem& problem, double tol, const Tuning& tuning,
                         const Execution& execution) {
  const Target target(tol, problem.error_scale);
  const double budget = most_points(problem);
  const double fineness =
      std::min(most_fineness, tuning.fineness * std::pow(target.values, 0.25) *
                                  std::pow(swing(problem), -tuning.swing_power));
  Spacing spacing(problem, fineness, target.values, tuning);
  StepControl control{tuning.step_tolerance * target.values, 0, target.checked_edges()};
  ExtrapolatedMarch best;

  // A cheap first march shows where the edges go.
  if (std::ranges::count(problem.choices, Choice::open) > 0) {
    const Spacing rough(problem, std::min(tuning.pilot_fineness * fineness, most_fineness),
                        tuning.pilot_tolerance, tuning);
    const March pilot = march_adaptively(problem, rough.nodes(1),
                                         {tuning.pilot_tolerance, pilot_steps}, tuning, execution);
    spacing.follow_edges(pilot, target.values, target.edges);
    best.work += pilot.work;
  }

  double steps = std::sqrt(budget) / 2, last_error = infinity;
  for (int round = 0;; ++round) {
    spacing.settle(static_cast<int>(budget / std::min(steps, std::sqrt(budget))));
    control.most_steps = static_cast<int>(budget / spacing.cells());
    March coarse = march_adaptively(problem, spacing.nodes(1), control, tuning, execution);
    steps = static_cast<double>(coarse.levels.size());
    // The fine march has four times the points, and the coarse one is kept beside it.
    const double points = 5 * steps * spacing.cells() * problem.model.regimes();
    check_memory("tol", bytes_a_point * points, "use a larger tol");
    March fine = march_in_half_steps(problem, coarse, spacing.nodes(2), execution);
    best.work += coarse.work + fine.work;

    const Errors errors = estimate_errors(problem, coarse, fine, tuning);
    const double error =
        std::max(margin(tol) * std::ranges::max(errors.values), rounding) / problem.error_scale;
    const bool passes = std::ranges::max(target.excess(errors, round)) <= 1;
    const bool is_dear = steps * spacing.cells() > last_round_share * budget;
    // A relative error above 1 says only that a value has come near to zero.
    const double largest = std::min(std::ranges::max(errors.values), 1.0);
    const bool ripples = errors.ripple > std::max(target.values, ripple_share * largest);
    const bool stabilises = ripples && stabilise(problem, coarse, budget, spacing, control);
    const bool ends = passes || round + 1 == most_rounds || (is_dear && !stabilises);
    // Once steps are very short, an edge's error changes with them but does not fall, and they get
    // the blame without end. So after such a round with a loss, the next only narrows the cells.
    const bool stalls = problem.loss && error > stalled_share * last_error;
    last_error = stalls ? infinity : error;
    // The errors of cells and steps can each meet the aim while their sum fails, so it is lowered.
    const double aim = tuning.aim / std::max(1, round);
    if (!ends && !stabilises && stalls) {
      Errors of_cells = errors;
      blame_the_tail(problem, coarse.nodes, of_cells);
      narrow_cells(spacing, coarse, target.excess(std::move(of_cells), round), aim);
      spacing.follow_edges(fine, target.values, target.edges);
    } else if (!ends && !stabilises) {
      // A third march tells the error of the steps from that of the cells.
      const March between = march_in_half_steps(problem, coarse, coarse.nodes, execution);
      best.work += between.work;
      shorten_steps(control, coarse, estimate_errors(problem, coarse, between, tuning), target,
                    round, aim);
      Errors of_cells = estimate_errors(problem, between, fine, tuning);
      if (problem.loss) blame_the_tail(problem, coarse.nodes, of_cells);
      narrow_cells(spacing, coarse, target.excess(std::move(of_cells), round), aim);
      spacing.follow_edges(fine, target.values, target.edges);
    }
    if (passes || error <= best.error) {
      std::vector<Break> breaks = problem.breaks(coarse.nodes);
      best.richardson = {std::move(coarse), fine, std::move(breaks), tuning.correction};
      best.march = std::move(fine);
      best.error = error;
    }
    if (ends) return best;
  }
}

}  // namespace ultimax::continuous
