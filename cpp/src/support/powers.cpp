#include "support/powers.hpp"

#include <cmath>
#include <vector>

#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {

Power::Power(double p) : p_(p) {
  if (!(std::abs(p) >= limits::least_power && std::abs(p) <= limits::power))
    reject("power must be between ", limits::least_power, " and ", limits::power, ", or between ",
           -limits::power, " and ", -limits::least_power, ", not ", p,
           p == 0 ? ": for the mean log shortfall, a power of 0.1 comes nearest" : "");
}

void check_horizon(const Model& model, double horizon, Power power) {
  check_horizon(model, horizon);
  const double p = power.value();
  const char* remedy = ": use a power nearer to 0, or a shorter horizon";
  for (int j = 0; j < model.regimes(); ++j) {
    if (const double spread = std::abs(p) * model.volatility(j) * std::sqrt(horizon);
        spread > limits::total_volatility)
      reject("|power| * volatility * sqrt(horizon) is ", spread, " in regime ", j,
             ", above the limit of ", limits::total_volatility, remedy);
    if (const double drift = drift_of_power(model, j, p) * horizon;
        std::abs(drift) > limits::total_drift)
      reject("the drift of price^power, times the horizon, is ", drift, " in regime ", j,
             ", beyond the limit of ", limits::total_drift, remedy);
  }
}

Model detail::model_of_power(const Model& model, double horizon, Power power) {
  const double p = power.value();
  if (p < 0)
    reject("the paper's recursions need a positive power, not ", p,
           ": use solve without steps, in continuous time");
  check_horizon(model, horizon, power);
  if (p == 1) return model;
  std::vector<double> drift, volatility, generator;
  for (int j = 0; j < model.regimes(); ++j) {
    const double sigma = p * model.volatility(j);
    if (sigma >= limits::volatility || sigma * std::sqrt(horizon) < limits::least_total_volatility)
      reject("power * volatility is ", sigma, " in regime ", j,
             ", beyond the limits of the paper's recursions: use solve without steps");
    drift.push_back(drift_of_power(model, j, p));
    volatility.push_back(sigma);
    for (int l = 0; l < model.regimes(); ++l) generator.push_back(model.rate(j, l));
  }
  return {drift, volatility, generator};
}

}  // namespace ultimax
