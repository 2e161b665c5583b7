#include "support/checks.hpp"

#include <algorithm>
#include <cmath>

#include "support/memory.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {
constexpr double time_rounding = 1e-13;
}

void check_horizon(const Model& model, double horizon) {
  if (!(horizon > 0) || std::isinf(horizon))
    reject("horizon must be a positive number of years, not ", horizon);
  for (int j = 0; j < model.regimes(); ++j) {
    const double spread = model.volatility(j) * std::sqrt(horizon);
    if (spread > limits::total_volatility)
      reject("volatility * sqrt(horizon) is ", spread, " in regime ", j, ", above the limit of ",
             limits::total_volatility,
             ": give the horizon in years, and the volatility as a fraction, not in percent");
    if (spread < limits::least_total_volatility)
      reject("volatility * sqrt(horizon) is ", spread, " in regime ", j, ", below the limit of ",
             limits::least_total_volatility, ": use a longer horizon or a larger volatility");
    if (std::abs(model.drift(j)) * horizon > limits::total_drift)
      reject(model.is_reciprocal() ? "for a buyer, (drift - volatility^2)" : "drift",
             " * horizon is ", (model.is_reciprocal() ? -horizon : horizon) * model.drift(j),
             " in regime ", j, ", beyond the limit of ", limits::total_drift,
             ": give the horizon in years, and the drift as a fraction, not in percent");
    if (model.exit_rate(j) * horizon > limits::total_switches)
      reject("generator: regime ", j, " would switch ", model.exit_rate(j) * horizon,
             " times within the horizon, above the limit of ", limits::total_switches,
             ": merge regimes that switch this fast into one");
  }
}

void check_count(std::string_view name, long long count, long long least, long long most) {
  if (count < least || count > most)
    reject(name, " must be between ", least, " and the limit of ", most, ", not ", count);
}

void check_memory(std::string_view name, double bytes, std::string_view remedy) {
  // Asking the system costs more than a small problem does.
  if (bytes < 8e6) return;
  if (const double left = memory_left(); bytes > left)
    reject(name, ": this would need about ", std::ceil(bytes / 1e6), " MB of memory, but ",
           std::floor(left / 1e6), " MB are free: ", remedy);
}

void check_ratio(double a) {
  if (!(a >= 1) || std::isinf(a))
    reject("a must be finite and at least 1, not ", a,
           ": it is the running maximum over the price (for a buyer, the price over the minimum)");
}

void check_regime(const Model& model, int regime) {
  if (regime < 0 || regime >= model.regimes())
    reject("regime must be between 0 and ", model.regimes() - 1, ", not ", regime,
           ": regimes count from 0");
}

double checked_time(double t, double horizon) {
  const double slack = time_rounding * horizon;
  if (!(t >= -slack && t <= horizon + slack))
    reject("t must be between 0 and the horizon, ", horizon, ", not ", t);
  return std::clamp(t, 0.0, horizon);
}

int next_date(double t, double horizon, int steps) {
  return static_cast<int>(std::ceil((t / horizon - time_rounding) * steps));
}

}  // namespace ultimax
