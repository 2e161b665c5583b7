// The largest problems that the library accepts. Anything larger is refused before it starts.
#pragma once

#include <cstdint>

namespace ultimax::limits {

inline constexpr int regimes = 64;
inline constexpr int recursion_steps = 10'000'000;
inline constexpr int volterra_steps = 100'000;
inline constexpr int hidden_regimes = 3;
inline constexpr int hidden_steps = 100'000;
inline constexpr int parts = 20;
inline constexpr int fitted_regimes = 6;
inline constexpr int threads = 1024;
// From here up, a volatility was almost surely typed in percent.
inline constexpr double volatility = 10;
// sigma sqrt(T), |mu| T and (switching rate) T, in every regime.
inline constexpr double total_volatility = 5;
inline constexpr double least_total_volatility = 1e-7;
inline constexpr double total_drift = 50;
inline constexpr double total_switches = 1e8;
// The size of the objective's power p. The limits on sigma sqrt(T) and |mu| T hold for Y^p too.
inline constexpr double power = 5;
inline constexpr double least_power = 0.1;
// The kinks and jumps of a loss, and the largest a at which one may be named.
inline constexpr int breaks = 32;
inline constexpr double largest_break = 1e12;
// A step of the recursion's drift, in standard deviations of that step.
inline constexpr double step_drift = 300;
// A lookback call's multiple of the spot. Above this, it was almost surely typed as a price.
inline constexpr double call_strike = 5;
// For a lookback, -rate T and -yield T.
inline constexpr double price_growth = 10;

inline constexpr std::int64_t paths = 1'000'000'000'000;
inline constexpr double switches_per_path = 1e6;
inline constexpr int rule_sets = 20'000'000;  // steps * regimes
inline constexpr int rule_intervals = 2 * rule_sets;

}  // namespace ultimax::limits
