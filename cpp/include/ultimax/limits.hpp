// The largest problems that the library accepts. Anything larger is refused before it starts.
#pragma once

namespace ultimax::limits {

inline constexpr int regimes = 64;
inline constexpr int recursion_steps = 10'000'000;
inline constexpr int volterra_steps = 100'000;
inline constexpr int hidden_regimes = 3;
inline constexpr int hidden_steps = 100'000;
inline constexpr int threads = 1024;
// From here up, a volatility was almost surely typed in percent.
inline constexpr double volatility = 10;
// sigma sqrt(T), |mu| T and (switching rate) T, in every regime.
inline constexpr double total_volatility = 5;
inline constexpr double least_total_volatility = 1e-7;
inline constexpr double total_drift = 50;
inline constexpr double total_switches = 1e8;

}  // namespace ultimax::limits
