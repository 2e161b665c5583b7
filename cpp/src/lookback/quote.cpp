#include "lookback/quote.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ultimax::lookback {
namespace {

// In standard deviations of the time left. Rounding then costs gamma about 1e-9 of its size.
constexpr double thin_cell = 2e-3;

}  // namespace

double ratio(const Lookback::State& state) {
  return std::max(state.spot, state.extreme) / std::min(state.spot, state.extreme);
}

Quote::Quote(const Contract& contract, const continuous::SolvedProblem& solved, double date,
             const Execution& execution)
    : contract_(contract), is_above_payoff_(!solved.problem().stop) {
  solved.load(date, slice_, execution);
  if (!is_above_payoff_) discounts_ = contract.strike_discounts(contract.horizon - date);
}

double Quote::price(const Lookback::State& state) const {
  const double field = slice_.best_field(slice_.place(ratio(state)), state.regime);
  const double payoff = std::max(contract_.payoff(state), 0.0);
  if (is_above_payoff_)
    return payoff + std::max(state.spot, state.extreme) * std::max(field - 1, 0.0);
  const double paid =
      contract_.fixed_strike.value_or(contract_.strike * state.spot) * discounts_[state.regime];
  return std::max(contract_.is_american ? payoff : 0,
                  contract_.eta() * (state.extreme * field - paid));
}

void Quote::drop_thin_cells() {
  const Model& model = contract_.model;
  const double time_left = contract_.horizon - slice_.date;
  double least = infinity;
  for (int j = 0; j < model.regimes(); ++j)
    least = std::min(least, thin_cell * model.volatility(j) * std::sqrt(time_left));
  const std::vector<double> z = slice_.z;
  std::vector<std::size_t> kept{0};
  for (std::size_t i = 1; i < z.size(); ++i)
    if (z[i] - z[kept.back()] >= least) kept.push_back(i);
  for (auto* rows : {&slice_.z, &slice_.stop, &slice_.continuation}) {
    std::vector<double> fewer;
    for (std::size_t first = 0; first < rows->size(); first += z.size())
      for (const std::size_t i : kept) fewer.push_back((*rows)[first + i]);
    *rows = std::move(fewer);
  }
}

Lookback::Greeks Quote::greeks(const Lookback::State& state, double by_volatility,
                               double by_rate) const {
  const Model& model = contract_.model;
  const int j = state.regime;
  const double spot = state.spot, eta = contract_.eta(), a = ratio(state);
  const double of_payoff = contract_.fixed_strike ? 0 : 0 - eta * contract_.strike;
  if (is_above_payoff_ && contains(slice_.stopping_sets[j], a)) return {of_payoff, 0, 0, 0, 0};

  // The price is scale * field, plus terms that are linear in spot and extreme.
  const auto [field, slope, curvature] = slice_.best_derivatives(slice_.place(a), j);
  const double scale = is_above_payoff_ ? std::max(spot, state.extreme) : eta * state.extreme;
  double delta = of_payoff * (is_above_payoff_ ? 1 : discounts_[j]) - eta * scale / spot * slope;
  double spot_gamma = scale / spot * (curvature + eta * slope);
  if (is_above_payoff_ && !contract_.is_put) {
    // Here the scale is the spot, and moves with it.
    delta += field - 1;
    spot_gamma += 2 * slope;
  }

  // Theta is what the Black-Scholes equation leaves.
  double theta = contract_.rates[j] * price(state) -
                 spot * (model.drift(j) * delta + model.variance(j) / 2 * spot_gamma);
  for (int l = 0; l < model.regimes(); ++l)
    theta -= model.rate(j, l) * price({spot, state.extreme, l, state.t});
  // The yield is held fixed, so the rate moves what is paid only if that is money.
  const double bonds = contract_.fixed_strike ? *contract_.fixed_strike * discounts_[j] : 0;
  const double of_bonds = eta * bonds * (contract_.horizon - slice_.date);
  return {delta, spot_gamma / spot, theta, scale * by_volatility, scale * by_rate + of_bonds};
}

}  // namespace ultimax::lookback
