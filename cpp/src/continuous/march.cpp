#include "continuous/march.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/stepper.hpp"

namespace ultimax::continuous {
namespace {

// BDF turns unstable if the steps keep growing much faster.
constexpr double most_growth = 1.4;
// By trial: on either side of a limit, each step may be this much longer than its neighbour.
constexpr double grading = 0.1;

// The solution is a power series in s / reach, and the first full step is exact up to its square.
// Returns a tiny step to start from, and that first full one.
std::pair<double, double> choose_start(const Model& model, double end, double tolerance) {
  double first = end / 6, least_reach = end;
  for (int j = 0; j < model.regimes(); ++j) {
    const double sigma = model.volatility(j);
    const double reach =
        1 / std::max({sigma, std::abs(model.log_drift(j)) / sigma, std::sqrt(model.exit_rate(j))});
    first = std::min({first, reach / 3, reach * std::cbrt(2.5 * tolerance / (sigma * reach))});
    least_reach = std::min(least_reach, reach);
  }
  return {0.01 * first * std::min(1.0, first / least_reach), first};
}

// A step must be short next to the time in which the values can grow by a factor of e.
double longest_step(const Model& model, double s) {
  double growth = 0;
  for (int j = 0; j < model.regimes(); ++j)
    growth = std::max({growth, model.drift(j), model.variance(j) - model.drift(j)});
  return 0.5 / (growth * s);
}

}  // namespace

March march_adaptively(const Model& model, double horizon, std::vector<double> nodes,
                       const StepControl& control, const Execution& execution) {
  March march{std::move(nodes), {}};
  std::vector<Level>& levels = march.levels;
  Stepper stepper(model, march.nodes);
  const double end = std::sqrt(horizon);
  auto [tiny, step] = choose_start(model, end, control.tolerance);
  levels.push_back(stepper.at_deadline());
  levels.push_back(stepper.step(levels, tiny, execution));
  while (levels.back().s < end) {
    const double s = levels.back().s, left = end - s;
    const int taken = static_cast<int>(levels.size());
    // A floor keeps the steps within their budget. The first half of that may go on brief events.
    const double affordable = 2 * std::sqrt(s * end) / control.most_steps;
    const double shortest = std::max(0.3 * s * std::sqrt(control.tolerance),
                                     2 * taken < control.most_steps ? affordable / 50 : affordable);
    for (const auto [at, longest] : control.limits)
      step = std::min(step, longest + grading * std::abs(s - at));
    step = std::min(std::max(step, shortest), longest_step(model, s));
    const bool may_shorten = step > shortest;
    step = left / std::ceil(left / step - 1e-9);
    Level next = stepper.step(levels, step < left ? s + step : end, execution);
    if (taken > order) {
      // The errors of very short steps come from passing events, and do not add up.
      const double allowed = control.tolerance * std::max(step / next.s, 0.06);
      const double excess = stepper.local_error(levels, next) / allowed;
      step *= std::clamp(0.9 * std::pow(excess, -1.0 / (order + 1)), 0.3, most_growth);
      if (excess > 4 && may_shorten) continue;
    }
    levels.push_back(std::move(next));
  }
  return march;
}

March march_in_half_steps(const Model& model, const March& coarse, std::vector<double> nodes,
                          const Execution& execution) {
  March march{std::move(nodes), {}};
  std::vector<Level>& levels = march.levels;
  Stepper stepper(model, march.nodes);
  levels.reserve(2 * coarse.levels.size());
  levels.push_back(stepper.at_deadline());
  levels.push_back(stepper.step(levels, coarse.levels[1].s / 4, execution));
  for (const Level& level : std::span(coarse.levels).subspan(2)) {
    levels.push_back(stepper.step(levels, (levels.back().s + level.s) / 2, execution));
    levels.push_back(stepper.step(levels, level.s, execution));
  }
  return march;
}

}  // namespace ultimax::continuous
