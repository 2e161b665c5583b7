#include "lookback/problems.hpp"

#include <algorithm>
#include <cmath>

namespace ultimax::lookback {

using continuous::Choice;
using continuous::Problem;

Problem extreme_problem(const Model& model, double horizon, std::span<const double> rates,
                        bool is_put) {
  const double eta = is_put ? 1 : -1;
  Problem problem{model, horizon, {{}, eta}, {}, 1, {rates.size(), Choice::always_stops}};
  for (int j = 0; j < model.regimes(); ++j)
    problem.hold.regimes.push_back({-eta * model.log_drift(j), -rates[j]});
  problem.stop = problem.hold;
  problem.has_absolute_error = true;
  return problem;
}

// Over the larger of spot and extreme, the payoff is larger - smaller e^-z. Waiting forgoes the
// interest on the first, which is the dividend yield for a call, and saves that on the second.
Problem american_problem(const Model& model, double horizon, std::span<const double> rates,
                         bool is_put, double strike) {
  const double larger = is_put ? 1 : strike, smaller = is_put ? strike : 1;
  Problem problem{model, horizon, {{}, is_put ? 1.0 : 0.0, is_put ? 0.0 : 1.0}, {}, -1, {}};
  problem.has_absolute_error = true;
  for (int j = 0; j < model.regimes(); ++j) {
    const double yield = rates[j] - model.drift(j), nu = model.log_drift(j);
    const double forgone = is_put ? rates[j] : yield, saved = is_put ? yield : rates[j];
    problem.hold.regimes.push_back(
        {is_put ? -nu : nu + model.variance(j), -forgone, forgone * (1 - larger), saved * smaller});
    const double far_away = -forgone * larger, at_peak = far_away + saved * smaller;
    problem.choices.push_back(std::min(at_peak, far_away) < 0 ? Choice::open : Choice::never_stops);
    // If waiting can gain without a new peak, a boundary can start anywhere. By this z, e^-z is
    // below 1e-11.
    if (std::max(at_peak, far_away) > 0) problem.fixed_reach = 26;
  }
  return problem;
}

}  // namespace ultimax::lookback
