#include "ultimax/extrapolation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "extrapolation/richardson.hpp"
#include "extrapolation/stopping_set.hpp"
#include "solution/slice.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax {
namespace {

using namespace extrapolation;

constexpr int run_count = 4, coarsening = 1 << (run_count - 1);
constexpr double fewest_coarse_steps = 4, most_switches_a_step = 0.5;

void check_steps(const Model& model, double horizon, int steps) {
  double switches = 0;
  for (int j = 0; j < model.regimes(); ++j)
    switches = std::max(switches, model.exit_rate(j) * horizon);
  const double needed =
      coarsening * std::ceil(std::max(fewest_coarse_steps, switches / most_switches_a_step));
  if (steps < needed) reject("steps=", steps, " is too few: use steps=", needed, " or more");
  check_count("steps", steps, 1, limits::recursion_steps);
}

}  // namespace

Extrapolation::Extrapolation(const Model& model, double horizon, int steps,
                             const Execution& execution) {
  check_horizon(model, horizon);
  check_steps(model, horizon, steps);
  for (int k = 0; k < run_count; ++k) steps_.push_back((steps - 1) / (1 << k) + 1);
  std::array<std::optional<Solution>, run_count> solved;
  parallel_for(execution, team_size(execution, run_count), run_count,
               [&](std::ptrdiff_t k, const Execution& within) {
                 solved[k] = solve_recursion(model, horizon, steps_[k], {}, within);
               });
  for (const auto& run : solved) runs_.push_back(*run);
  for (int j = 0; j < model.regimes(); ++j) {
    std::vector<StoppingSet> sets;
    for (const Solution& run : runs_) sets.push_back(run.stop_intervals(0, j));
    stopping_sets_.push_back(limit_of(sets, steps_));
  }
}

const StoppingSet& Extrapolation::stop_intervals(int regime) const {
  check_regime(runs_[0].model(), regime);
  return stopping_sets_[regime];
}

double Extrapolation::boundary(int regime) const {
  const StoppingSet& set = stop_intervals(regime);
  return set.empty() ? infinity : set.front().low;
}

Extrapolation::Point Extrapolation::at(double a, int regime) const {
  return at({&a, 1}, {&regime, 1})[0];
}

std::vector<Extrapolation::Point> Extrapolation::at(std::span<const double> a,
                                                    std::span<const int> regime,
                                                    const Execution& execution) const {
  const std::vector<double> start(a.size());
  std::array<std::vector<double>, run_count> stop, value;
  for (int k = 0; k < run_count; ++k) {
    stop[k] = value[k] = start;
    runs_[k].evaluate(Quantity::stop_value, start, a, regime, stop[k], execution);
    runs_[k].evaluate(Quantity::value, start, a, regime, value[k], execution);
  }
  const auto all = richardson_weights(steps_, 2);
  const auto fewer = richardson_weights(std::span(steps_).first(run_count - 1), 2);
  std::vector<Point> points;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const std::array g{stop[0][i], stop[1][i], stop[2][i], stop[3][i]};
    const std::array v{value[0][i], value[1][i], value[2][i], value[3][i]};
    const double selling = std::max(a[i], combine(all, g));
    const double best = contains(stopping_sets_[regime[i]], a[i])
                            ? selling
                            : std::clamp(combine(all, v), 1.0, selling);
    points.push_back({selling, best, std::abs(combine(fewer, v) / best - 1)});
  }
  return points;
}

}  // namespace ultimax
