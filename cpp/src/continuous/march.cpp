#include "continuous/march.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/stability.hpp"
#include "continuous/stepper.hpp"

namespace ultimax::continuous {
namespace {

using namespace safeguards;

struct Start {
  double tiny_step, first_step, reach;
};

// The solution is a power series in s / reach, and the first full step is exact up to its square.
Start choose_start(const Problem& problem, std::span<const double> nodes, double tolerance) {
  const double end = std::sqrt(problem.horizon), steepness = problem.steepness();
  double first = end / 6, least_reach = end;
  for (int j = 0; j < problem.model.regimes(); ++j) {
    const double sigma = problem.model.volatility(j), size = sigma * steepness;
    const double drift = std::abs(problem.equations().back()->regimes[j].velocity) / sigma;
    const double reach = 1 / std::max({size, drift, std::sqrt(problem.model.exit_rate(j))});
    least_reach = std::min(least_reach, reach);
    // A loss has layers of its own, which its cells follow. The first step spans the thinnest.
    for (std::size_t i = 1; problem.loss && i < nodes.size(); ++i)
      first = std::min(first, end * (nodes[i] - nodes[i - 1]) / sigma);
    if (problem.loss) continue;
    first = std::min({first, reach / 3, reach * std::cbrt(tolerance / (size * reach))});
    // A mesh that stands still cannot follow the layer at the peak, which must start out unseen.
    if (problem.fixed_reach) first = std::min(first, unseen_layer * tolerance / size);
  }
  return {0.01 * first * std::min(1.0, std::max(first / least_reach, 1e-4)), first, least_reach};
}

// An edge that moves at a speed v leaves a kink in the history of each node that it passes. A step
// dt then misplaces it by a share of v dt, which falls to v^2 dt / sigma^2 as diffusion smooths it.
double step_for_edges(const Problem& problem, std::span<const Level> levels, double tolerance,
                      const Tuning& tuning) {
  const Level &level = levels.back(), &before = levels[levels.size() - 2];
  const Model& model = problem.model;
  // An edge may be late by a share of the horizon, but not at t = 0: see `at_edges`. The steps
  // begin to shorten for that in the last tenth.
  const double lateness =
      edge_shift * std::min(problem.horizon, 10 * (problem.horizon - level.s * level.s));
  double step = infinity;
  for (int j = 0; j < model.regimes() && !level.edges.empty(); ++j) {
    if (!level.same_edges(before, j)) continue;
    const auto edges = level.edges_of(j), past = before.edges_of(j);
    for (std::size_t e = 0; e < edges.size(); ++e) {
      if (!is_followed(problem, edges[e])) continue;
      const double speed = level.speed(edges[e], before, past[e]);
      const double allowed = tuning.edge_step * tolerance * (1 / speed + lateness / edge_height);
      const double smoothing = model.variance(j) / (speed * speed);
      step = std::min(step, allowed / 2 + std::sqrt(allowed * (allowed / 4 + smoothing)));
    }
  }
  return step / (2 * level.s);
}

// A controller that feeds on its own error estimates is chaotic: it magnifies the last digits of a
// parameter from step to step. So steps take the nearest rung of a geometric ladder, or the one
// below, and seldom move with those digits.
double rung(double step, bool rounds_down) {
  constexpr double rungs_per_doubling = 4;
  const double rungs = rungs_per_doubling * std::log2(step);
  return std::exp2((rounds_down ? std::floor(rungs) : std::round(rungs)) / rungs_per_doubling);
}

}  // namespace

bool is_followed(const Problem& problem, const FreeBoundary& edge) {
  return problem.choices[edge.regime] == Choice::open && !edge.on_break &&
         edge.curvature * problem.model.variance(edge.regime) >= problem.negligible_gain;
}

bool changes_shape(const Problem& problem, const Level& before, const Level& after) {
  const int regimes = problem.model.regimes();
  for (int j = 0; j < regimes; ++j)
    if (problem.choices[j] == Choice::open && !after.same_shape(before, j, regimes)) return true;
  return false;
}

March march_adaptively(const Problem& problem, std::vector<double> nodes,
                       const StepControl& control, const Tuning& tuning,
                       const Execution& execution) {
  March march{std::move(nodes), {}};
  std::vector<Level>& levels = march.levels;
  Stepper stepper(problem, march.nodes);
  const double end = std::sqrt(problem.horizon), rise = problem.fastest_rise();
  const double tolerance = control.tolerance;
  const double longest = tuning.longest_step * std::pow(tolerance, 1.0 / (order + 1));
  const double to_event = tuning.event_step * std::cbrt(tolerance);
  auto [tiny, step, reach] = choose_start(problem, march.nodes, tuning.first_step * tolerance);
  levels.push_back(stepper.at_deadline());
  levels.push_back(stepper.step(levels, tiny, execution));
  // While an event is being located: an s by which it has happened.
  double event_by = infinity;
  while (levels.back().s < end) {
    const double s = levels.back().s, left = end - s;
    const int taken = static_cast<int>(levels.size());
    const bool is_resolved = taken > order && s >= problem.resolved_from / 2;
    // A floor keeps the steps within their budget. The first half of that may go on brief events.
    const double affordable = 2 * std::sqrt(s * end) / control.most_steps;
    const double shortest = std::max(tuning.shortest_step * s * std::sqrt(tolerance),
                                     2 * taken < control.most_steps ? affordable / 50 : affordable);
    // The local error can pass through zero, and must not let a step outgrow the solution's scale.
    step = std::min(step, longest * std::max(s, reach));
    if (is_resolved)
      step = std::min(step, step_for_edges(problem, levels, control.edge_tolerance, tuning));
    if (s >= control.stable_from) step = std::min(step, stable_step(problem, march.nodes, s));
    for (const auto [at, limit] : control.limits) step = std::min(step, limit + std::abs(s - at));
    // A step must be short next to the time in which the values can grow by a factor of e.
    step = std::min(std::max(step, shortest), 0.5 / (rise * s));
    const bool may_shorten = step > shortest;
    step = left / std::ceil(left / (end * rung(step / end, s >= control.stable_from)) - 1e-9);
    Level next = stepper.step(levels, step < left ? s + step : end, execution);

    if (is_resolved && changes_shape(problem, levels.back(), next)) {
      // The local error cannot see an event, so it is located by bisection. The step that ends on
      // it is short, and those after it start again from that length.
      // It is shortest where a set takes or leaves a break, since V then kinks there.
      const auto on_breaks = [](const Level& level) {
        return std::ranges::count_if(level.edges,
                                     [](const FreeBoundary& edge) { return edge.on_break > 0; });
      };
      const bool is_sharp = on_breaks(next) != on_breaks(levels.back());
      const bool is_located = (step <= to_event * s && !is_sharp) || !may_shorten;
      event_by = is_located ? infinity : next.s;
      if (!is_located) {
        step /= 2;
        continue;
      }
    } else if (taken > order) {
      // The errors of very short steps come from passing events, and do not add up.
      const double allowed = tolerance * std::max(step / next.s, tuning.brief_step);
      const double excess = stepper.local_error(levels, next) / allowed;
      step *=
          std::clamp(0.9 * std::pow(excess, -1.0 / (order + 1)), most_step_cut, most_step_growth);
      if (excess > rejected_excess && may_shorten) continue;
      if (event_by < next.s + shortest) event_by = infinity;
      step = std::min(step, event_by - next.s);
    }
    levels.push_back(std::move(next));
  }
  march.work = stepper.work();
  return march;
}

March march_in_half_steps(const Problem& problem, const March& coarse, std::vector<double> nodes,
                          const Execution& execution) {
  March march{std::move(nodes), {}};
  std::vector<Level>& levels = march.levels;
  Stepper stepper(problem, march.nodes);
  levels.reserve(2 * coarse.levels.size());
  levels.push_back(stepper.at_deadline());
  levels.push_back(stepper.step(levels, coarse.levels[1].s / 4, execution));
  for (const Level& level : std::span(coarse.levels).subspan(2)) {
    levels.push_back(stepper.step(levels, (levels.back().s + level.s) / 2, execution));
    levels.push_back(stepper.step(levels, level.s, execution));
  }
  march.work = stepper.work();
  return march;
}

}  // namespace ultimax::continuous
