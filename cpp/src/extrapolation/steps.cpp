#include "extrapolation/steps.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>

#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::extrapolation {
namespace {

constexpr int coarsening = 1 << (run_count - 1);
// Beyond these, the coarsest run is too far from its series for the error to be estimated.
constexpr double fewest_coarse_steps = 4, most_switches_a_step = 0.5;
// So that 25.000000000000004 does not call for 26 steps.
constexpr double rounding = 1e-12;

struct Need {
  double coarse_steps;
  std::string_view cause;
};

Need greatest_need(const Model& model, double horizon) {
  Need need{fewest_coarse_steps, "to extrapolate from"};
  for (int j = 0; j < model.regimes(); ++j) {
    const double switches = model.exit_rate(j) * horizon * (1 - rounding);
    const double drift = model.log_drift(j) * std::sqrt(horizon) / model.volatility(j);
    const Need of_rates{std::ceil(switches / most_switches_a_step), "for the switching rates"};
    const Need of_drift{std::floor(std::pow(drift / limits::step_drift, 2) + rounding) + 1,
                        "for a volatility so small next to the drift"};
    need = std::ranges::max({need, of_rates, of_drift}, {}, &Need::coarse_steps);
  }
  return need;
}

}  // namespace

std::vector<int> choose_steps(const Model& model, double horizon, int finest) {
  check_horizon(model, horizon);
  const auto [coarse_steps, cause] = greatest_need(model, horizon);
  const double needed = coarsening * coarse_steps;
  if (needed > limits::recursion_steps)
    reject("even the limit of ", limits::recursion_steps, " steps is too few ", cause,
           ": use solve with tol instead");
  if (finest < needed)
    reject(finest, " steps are too few ", cause,
           ", since the coarsest run takes an eighth of them: use steps=", needed, " or more");
  check_count("steps", finest, static_cast<int>(needed), limits::recursion_steps);
  std::vector<int> steps{finest};
  while (std::ssize(steps) < run_count) steps.push_back((steps.back() + 1) / 2);
  return steps;
}

}  // namespace ultimax::extrapolation
