#include "lookback/contract.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/matrix.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::lookback {
namespace {

using continuous::Choice;
using continuous::Problem;

// Rounding must not decide whether to exercise: 0.1 + 0.2 less 0.3 is zero.
double difference(double x, double y) { return std::abs(x - y) <= 1e-14 * std::abs(x) ? 0 : x - y; }

}  // namespace

void Contract::check() const {
  check_horizon(model, horizon);
  if (std::ssize(rates) != model.regimes())
    reject("rate must be one number, or one for each regime (", model.regimes(), "), not ",
           rates.size(), " numbers");
  for (const double rate : rates) {
    if (!std::isfinite(rate)) reject("rate must hold finite numbers, not ", rate);
    if (std::abs(rate) * horizon > limits::total_drift)
      reject("rate * horizon is ", rate * horizon, ", beyond the limit of ", limits::total_drift,
             ": give the horizon in years, and the rate as a fraction, not in percent");
  }
  // `tol` is relative to the spot or the extreme, and could not be kept on so large a price.
  for (int j = 0; j < model.regimes(); ++j)
    if (const double least = std::min(rates[j], yield(j)) * horizon; least < -limits::price_growth)
      reject(rates[j] < yield(j) ? "rate" : "the dividend yield (rate - drift)", " * horizon is ",
             least, " in regime ", j, ", below the limit of ", -limits::price_growth,
             ": give the horizon in years, and the rate and drift as fractions, not in percent");
  if (fixed_strike) {
    if (!(*fixed_strike > 0) || std::isinf(*fixed_strike))
      reject("fixed_strike must be a positive price, in the units of the spot, not ",
             *fixed_strike);
    if (strike != 1)
      reject("give strike, a multiple of the spot, or fixed_strike, a price, but not both");
    if (is_american)
      reject(
          "an American option with a fixed_strike is not priced, since early exercise breaks "
          "the parity with a floating strike: leave out american for the European price, which "
          "is a lower bound");
  }
  if (is_put ? !(strike >= 0 && strike <= 1) : !(strike >= 1 && strike <= limits::call_strike))
    reject("strike is a multiple of the spot, not a price, and must be from ", is_put ? 0 : 1,
           " to ", is_put ? 1 : limits::call_strike, " for a ", is_put ? "put" : "call", ", not ",
           strike,
           ": use 1 for the usual option, or fixed_strike for a price. Payoffs that can be "
           "negative are not priced");
}

void Contract::check(const Lookback::State& state) const {
  check_regime(model, state.regime);
  for (const auto& [name, price] : {std::pair{"spot", state.spot}, {"extreme", state.extreme}})
    if (!(price > 0) || std::isinf(price)) reject(name, " must be a positive price, not ", price);
  if (eta() * difference(state.extreme, state.spot) < 0)
    reject("extreme is the ", follows_maximum() ? "highest" : "lowest", " price so far for a ",
           fixed_strike ? "fixed-strike " : "", is_put ? "put" : "call", ", so ", state.extreme,
           " cannot be ", follows_maximum() ? "below" : "above", " the spot of ", state.spot,
           ": for a new option, give the spot as both");
  if (std::isinf(state.extreme / state.spot) || std::isinf(state.spot / state.extreme))
    reject("spot and extreme are too far apart for their ratio to be a float: check their units");
  if (fixed_strike &&
      (std::isinf(*fixed_strike / state.spot) || std::isinf(state.spot / *fixed_strike)))
    reject(
        "spot and fixed_strike are too far apart for their ratio to be a float: check their units");
}

double Contract::payoff(const Lookback::State& state) const {
  const double paid = fixed_strike.value_or(strike * state.spot);
  return follows_maximum() ? state.extreme - paid : paid - state.extreme;
}

Lookback::State Contract::struck(Lookback::State state) const {
  if (fixed_strike && payoff(state) < 0) state.extreme = *fixed_strike;
  return state;
}

double Contract::yield(int regime) const { return difference(rates[regime], model.drift(regime)); }

bool Contract::may_exercise_early() const {
  return is_american && std::ranges::count(american_problem().choices, Choice::open) > 0;
}

Problem Contract::extreme_problem() const {
  Problem problem{model, horizon, {{}, eta()}, {}, 1, {rates.size(), Choice::always_stops}};
  for (int j = 0; j < model.regimes(); ++j)
    problem.best.regimes.push_back({-eta() * model.log_drift(j), -rates[j]});
  problem.stop = problem.best;
  problem.has_absolute_error = true;
  return problem;
}

// Over the larger of spot and extreme, the payoff is larger - smaller e^-z. Waiting forgoes the
// interest on the first, which is the dividend yield for a call, and saves that on the second.
Problem Contract::american_problem() const {
  const double larger = is_put ? 1 : strike, smaller = is_put ? strike : 1;
  Problem problem{model, horizon, {{}, is_put ? 1.0 : 0.0, is_put ? 0.0 : 1.0}, {}, -1, {}};
  problem.has_absolute_error = true;
  for (int j = 0; j < model.regimes(); ++j) {
    const double nu = model.log_drift(j);
    const double forgone = is_put ? rates[j] : yield(j), saved = is_put ? yield(j) : rates[j];
    problem.best.regimes.push_back(
        {is_put ? -nu : nu + model.variance(j), -forgone, forgone * (1 - larger), saved * smaller});
    const double far_away = -forgone * larger, at_peak = difference(saved * smaller, -far_away);
    problem.choices.push_back(std::min(at_peak, far_away) < 0 ? Choice::open : Choice::never_stops);
    // If waiting can gain without a new peak, a boundary can start anywhere. By this z, e^-z is
    // below 1e-11.
    if (std::max(at_peak, far_away) > 0) problem.fixed_reach = 26;
  }
  return problem;
}

// exp((Q - income) tau) times ones, where the asset earns its yield and money the rate. The least
// income is taken out, so that no row sum is positive.
std::vector<double> Contract::strike_discounts(double time_left) const {
  const int m = model.regimes();
  const auto income = [&](int j) { return fixed_strike ? rates[j] : yield(j); };
  double least = income(0), shift = 0;
  for (int j = 1; j < m; ++j) least = std::min(least, income(j));
  Matrix exponent(m * m);
  for (int j = 0; j < m; ++j) {
    for (int l = 0; l < m; ++l) exponent[j * m + l] = model.rate(j, l) * time_left;
    exponent[j * m + j] -= (income(j) - least) * time_left;
    shift = std::max(shift, -exponent[j * m + j]);
  }
  const Matrix growth = exponential(std::move(exponent), m, shift);
  const double common = std::exp(-least * time_left);
  std::vector<double> discounts(m);
  for (int k = 0; k < m * m; ++k) discounts[k / m] += common * growth[k];
  return discounts;
}

Contract Contract::shifted(double volatility, double rate) const {
  Contract moved = *this;
  std::vector<double> drifts, volatilities, generator;
  for (int j = 0; j < model.regimes(); ++j) {
    moved.rates[j] += rate;
    drifts.push_back(model.drift(j) + rate);
    volatilities.push_back(std::sqrt(model.variance(j) + 2 * model.volatility(j) * volatility));
    for (int l = 0; l < model.regimes(); ++l) generator.push_back(model.rate(j, l));
  }
  moved.model = {std::move(drifts), std::move(volatilities), std::move(generator)};
  return moved;
}

}  // namespace ultimax::lookback
