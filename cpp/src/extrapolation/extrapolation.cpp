#include "ultimax/extrapolation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "extrapolation/richardson.hpp"
#include "extrapolation/steps.hpp"
#include "extrapolation/stopping_set.hpp"
#include "solution/slice.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax {
namespace {

using extrapolation::combine;
using extrapolation::richardson_weights;
using extrapolation::run_count;

// The error estimate's constants were chosen on the reference cases and on models 0 to 66 of
// bench/population.py. bench/test_extrapolation.py checks them on others.
constexpr double weight_without_one = 1.75, weight_without_two = 1.1;
constexpr double neighbour_distance = 0.5;  // in standard deviations of the coarsest step
constexpr double usual_grid_error = 3e-8;

// Within this many deviations of its step from a = 1, the finest run's boundary is the only one
// that is clear of the reflection, if any is.
constexpr double narrow_wait = 1.25;

constexpr std::size_t batch_size = 2048;

}  // namespace

Extrapolation::Extrapolation(const Model& model, double horizon, int steps,
                             const Execution& execution)
    : steps_(extrapolation::choose_steps(model, horizon, steps)) {
  std::array<std::optional<Solution>, run_count> solved;
  std::array<double, run_count> strain{};
  parallel_for(execution, team_size(execution, run_count), run_count,
               [&](std::ptrdiff_t k, const Execution& within) {
                 solved[k] = solve_recursion(model, horizon, steps_[k], {}, within);
                 if (!solved[k]->on_target(within)) strain[k] = solved[k]->error_estimate(within);
               });
  const auto weights = richardson_weights(steps_);
  grid_error_ = usual_grid_error;
  for (int k = 0; k < run_count; ++k) {
    runs_.push_back(std::move(*solved[k]));
    grid_error_ += std::abs(weights[k]) * strain[k];
  }

  for (int j = 0; j < model.regimes(); ++j) {
    std::vector<StoppingSet> sets;
    for (const Solution& run : runs_) sets.push_back(run.stop_intervals(0, j));
    stopping_sets_.push_back(extrapolation::limit_of(sets, steps_, step_deviation(j, 1)));
  }
  std::vector<StoppingSet> refined;
  for (int j = 0; j < model.regimes(); ++j) refined.push_back(with_narrow_wait(j));
  stopping_sets_ = std::move(refined);
}

double Extrapolation::step_deviation(int regime, int steps) const {
  return runs_[0].model().volatility(regime) * std::sqrt(runs_[0].horizon() / steps);
}

// The runs cannot see a waiting region 0 <= z < b that is narrower than a step. In one so narrow,
// the gain W = G - V is nearly steady: sigma^2 W_zz / 2 = sigma^2 G_z - mu G - QW, the cost of
// waiting. W_z is zero at both ends, so b is where the mean of that cost over [0, b] is zero.
StoppingSet Extrapolation::with_narrow_wait(int regime) const {
  StoppingSet set = stopping_sets_[regime];
  const double deviation = step_deviation(regime, steps_[0]);
  if (set.empty() || std::log(runs_[0].boundary(0, regime)) > narrow_wait * deviation) return set;

  constexpr int nodes = 24;
  const double spacing = 2 * narrow_wait * deviation / (nodes - 1);
  std::vector<double> a;
  for (int i = 0; i < nodes; ++i) a.push_back(std::exp(i * spacing));
  const Model& model = runs_[0].model();
  const auto selling = limits_of(Quantity::stop_value, a, std::vector(nodes, regime));
  std::array<double, nodes> growth;  // mu G + QW
  for (int i = 0; i < nodes; ++i) growth[i] = model.drift(regime) * selling[i].value;
  for (int other = 0; other < model.regimes(); ++other) {
    if (other == regime) continue;
    const std::vector others(nodes, other);
    const auto stop = limits_of(Quantity::stop_value, a, others), best = best_values(a, others);
    for (int i = 0; i < nodes; ++i)
      growth[i] += model.rate(regime, other) * (stop[i].value - best[i].value);
  }

  double integral = 0, mean_cost = -growth[0];
  for (int i = 1; i < nodes && mean_cost < 0 && a[i] < set[0].high; ++i) {
    integral += spacing * (growth[i - 1] + growth[i]) / 2;
    const double rise = model.variance(regime) * (selling[i].value - selling[0].value);
    const double before = std::exchange(mean_cost, (rise - integral) / (i * spacing));
    if (mean_cost >= 0) set[0].low = std::exp(spacing * (i - mean_cost / (mean_cost - before)));
  }
  return set;
}

const StoppingSet& Extrapolation::stop_intervals(int regime) const {
  check_regime(runs_[0].model(), regime);
  return stopping_sets_[regime];
}

double Extrapolation::boundary(int regime) const {
  const StoppingSet& set = stop_intervals(regime);
  return set.empty() ? infinity : set.front().low;
}

std::vector<Extrapolation::Limit> Extrapolation::limits_of(Quantity quantity,
                                                           std::span<const double> a,
                                                           std::span<const int> regime) const {
  const std::vector<double> start(a.size());
  std::vector results(run_count, start);
  for (int k = 0; k < run_count; ++k)
    runs_[k].evaluate(quantity, start, a, regime, results[k], {1, {}});
  const std::span steps(steps_);
  const auto all = richardson_weights(steps), three = richardson_weights(steps.first(3)),
             two = richardson_weights(steps.first(2));
  std::vector<Limit> found(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    const std::array runs{results[0][i], results[1][i], results[2][i], results[3][i]};
    const double limit = std::max(quantity == Quantity::stop_value ? a[i] : 1, combine(all, runs));
    found[i] = {limit, std::abs(combine(three, runs) / limit - 1),
                std::abs(combine(two, runs) / limit - 1)};
  }
  return found;
}

// It is V_n that is extrapolated: min(G_n, V_n) has a kink at each run's boundary, and is about ten
// times worse there.
std::vector<Extrapolation::Limit> Extrapolation::best_values(std::span<const double> a,
                                                             std::span<const int> regime) const {
  std::vector<Limit> best = limits_of(Quantity::stop_value, a, regime);
  const std::vector<Limit> waiting = limits_of(Quantity::continuation_value, a, regime);
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double selling = best[i].value;
    if (contains(stopping_sets_[regime[i]], a[i])) {
      // Should the rule be wrong to stop here, it loses this much.
      best[i].without_one = std::max(best[i].without_one, 1 - waiting[i].value / selling);
    } else {
      best[i] = waiting[i];
      best[i].value = std::min(selling, waiting[i].value);
    }
  }
  return best;
}

// Near a boundary the error oscillates in a, and so does the change from leaving out a run, with
// other zeros. So a point takes that of its neighbours too.
std::vector<double> Extrapolation::error_estimates(std::span<const double> a,
                                                   std::span<const int> regime) const {
  std::vector<double> errors;
  for (const Limit& limit : best_values(a, regime))
    errors.push_back(
        std::max(weight_without_one * limit.without_one, weight_without_two * limit.without_two));
  std::vector<double> beside(a.size());
  for (const double distance : {-neighbour_distance, neighbour_distance}) {
    for (std::size_t i = 0; i < a.size(); ++i)
      beside[i] = std::clamp(a[i] * std::exp(distance * step_deviation(regime[i], steps_.back())),
                             1.0, std::numeric_limits<double>::max());
    const std::vector<Limit> neighbours = best_values(beside, regime);
    for (std::size_t i = 0; i < a.size(); ++i)
      errors[i] = std::max(errors[i], weight_without_one * neighbours[i].without_one);
  }
  for (double& error : errors) error += grid_error_;
  return errors;
}

double Extrapolation::evaluate(Reading reading, double a, int regime) const {
  double result = 0;
  evaluate(reading, {&a, 1}, {&regime, 1}, {&result, 1});
  return result;
}

void Extrapolation::evaluate(Reading reading, std::span<const double> a,
                             std::span<const int> regime, std::span<double> result,
                             const Execution& execution) const {
  if (a.size() != result.size() || regime.size() != result.size())
    reject("a, regime and result must have the same length");
  const auto batches = static_cast<std::ptrdiff_t>((a.size() + batch_size - 1) / batch_size);
  parallel_for(execution, team_size(execution, 1.0 * batches), batches, [&](std::ptrdiff_t batch) {
    const std::size_t first = batch * batch_size, size = std::min(batch_size, a.size() - first);
    const auto ratios = a.subspan(first, size);
    const auto regimes = regime.subspan(first, size);
    if (reading == Reading::error_estimate)
      std::ranges::copy(error_estimates(ratios, regimes), &result[first]);
    else
      std::ranges::transform(reading == Reading::value
                                 ? best_values(ratios, regimes)
                                 : limits_of(Quantity::stop_value, ratios, regimes),
                             &result[first], &Limit::value);
  });
}

}  // namespace ultimax
