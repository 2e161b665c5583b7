#include "fit/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/chain.hpp"
#include "fit/passes.hpp"

namespace ultimax::fit {
namespace {

// Too little to move an estimate, but it keeps the arithmetic finite while a regime collapses.
constexpr double least_prior_bars = 1e-6;
constexpr double fewest_bars = 10, least_share_of_variance = 1e-5;

}  // namespace

Parameters parameters_of(const BarModel& model) {
  const int m = model.regimes();
  Parameters result = model.mean;
  for (double deviation : model.deviation) result.push_back(std::log(deviation));
  for (int k = 0; k < m * m; ++k)
    if (k / m != k % m) result.push_back(model.rates[k]);
  return result;
}

BarModel model_of(const Parameters& parameters, int m) {
  BarModel model;
  auto next = parameters.begin();
  for (int j = 0; j < m; ++j) model.mean.push_back(*next++);
  for (int j = 0; j < m; ++j) model.deviation.push_back(std::exp(*next++));
  for (int k = 0; k < m * m; ++k) model.rates.push_back(k / m != k % m ? *next++ : 0);
  return model;
}

Likelihood::Likelihood(std::span<const double> returns, int regimes, double prior_bars,
                       const Execution& execution)
    : returns_(returns),
      whole_(Moments::of(returns)),
      prior_bars_(std::max(prior_bars, least_prior_bars)),
      execution_(execution),
      weights_((returns.size() + 1) * regimes) {}

Point Likelihood::at(BarModel model) {
  const int m = model.regimes();
  const Chain chain(model);
  double value = filter(model, chain, returns_, weights_, execution_);
  Expected expected = smooth(model, chain, returns_, weights_, execution_);

  Parameters score(2 * m);
  BarModel next = model;
  for (int j = 0; j < m; ++j) {
    const double variance = model.deviation[j] * model.deviation[j];
    const double offset = whole_.mean - model.mean[j], spread = whole_.variance() + offset * offset;
    value -= 0.5 * prior_bars_ * (std::log(variance / whole_.variance()) + spread / variance - 1);
    const double bars = expected.bars[j] += prior_bars_;
    const double shift = (expected.sum[j] + prior_bars_ * offset) / bars;
    const double square = (expected.squares[j] + prior_bars_ * spread) / bars;
    score[j] = bars * shift / variance;
    score[m + j] = bars * (square / variance - 1);
    next.mean[j] += shift;
    next.deviation[j] = std::sqrt(std::max(square - shift * shift, 1e-12 * square));
  }

  // EM in continuous time, switches over time spent, needs no logarithm of a matrix. It leaves out
  // what the first regime says of the rates; the score does not.
  const auto by_rate = chain.through_transition(expected.by_transition);
  const auto by_first_law = chain.through_stationary(expected.by_first_law);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < m; ++j) {
      if (i == j) continue;
      const int k = i * m + j;
      const double time = by_rate[i * m + i];
      score.push_back(by_rate[k] - time + by_first_law[k]);
      next.rates[k] = std::min(model.rates[k] * by_rate[k] / time, 0.9 * fastest_fitted_rate);
    }
  return {std::move(model), value, std::move(score), std::move(expected.bars), std::move(next)};
}

bool Likelihood::has_collapsed(const Point& point) const {
  const double narrowest = std::ranges::min(point.model.deviation);
  return std::ranges::min(point.bars) < fewest_bars + prior_bars_ ||
         narrowest * narrowest < least_share_of_variance * whole_.variance();
}

}  // namespace ultimax::fit
