#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "drawdown/refine.hpp"
#include "numerics/quadrature.hpp"
#include "support/checks.hpp"
#include "ultimax/drawdown.hpp"

namespace ultimax {
namespace {

constexpr std::size_t knots_a_piece = 128;
// What no refinement sees: the inversion's aliasing.
constexpr double least_error = 1e-9;

// Without drift, z passes 7 standard deviations with a chance of 4 Phi(-7) = 5e-12.
double deepest_fall(const Model& model, double horizon) {
  double volatility = 0, decline = 0;
  for (int j = 0; j < model.regimes(); ++j) {
    volatility = std::max(volatility, model.volatility(j));
    decline = std::max(decline, -model.log_drift(j));
  }
  return decline * horizon + 7 * volatility * std::sqrt(horizon);
}

std::vector<double> normalised(std::span<const double> probabilities, int regimes) {
  if (std::ssize(probabilities) != regimes)
    reject("regime must hold one probability for each of the ", regimes, " regimes, not ",
           probabilities.size());
  for (const double p : probabilities)
    if (!(p >= 0)) reject("regime: probabilities must be between 0 and 1, not ", p);
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  if (!(std::abs(sum - 1) <= 1e-6))
    reject("regime: probabilities must sum to 1, not ", sum, ": divide them by their sum");
  std::vector<double> result;
  for (const double p : probabilities) result.push_back(p / sum);
  return result;
}

// Clenshaw's recurrence, for a Chebyshev series on [0, 1].
double sum_series(const std::vector<double>& series, double share) {
  const double x = 2 * share - 1;
  double last = 0, before = 0;
  for (std::size_t k = series.size() - 1; k > 0; --k) {
    const double next = series[k] - before + 2 * x * last;
    before = last;
    last = next;
  }
  return series[0] - before + x * last;
}

}  // namespace

MaxDrawdown::MaxDrawdown(const Model& model, double horizon, std::span<const double> probabilities,
                         const Execution& execution) {
  check_horizon(model, horizon);
  const std::vector<double> start = normalised(probabilities, model.regimes());
  const double deepest = deepest_fall(model, horizon);
  const QuadratureRule& rule = gauss_legendre(32);
  for (const drawdown::Piece& piece :
       drawdown::resolve({model, horizon, deepest, start}, execution)) {
    const double low = deepest * piece.panel.start, width = std::ldexp(deepest, -piece.panel.level);
    for (std::size_t k = 0; k < knots_a_piece; ++k) {
      const double share = static_cast<double>(k) / knots_a_piece;
      knots_.push_back(low + width * share);
      levels_.push_back(
          levels_.empty() ? 0 : std::clamp(sum_series(piece.series, share), levels_.back(), 1.0));
    }
    const auto beyond = [&](double share) { return 1 - sum_series(piece.series, share); };
    mean_log_ += width * rule.integrate(0, 1, beyond);
    mean_ += width * rule.integrate(0, 1, [&](double share) {
      return beyond(share) * std::exp(-low - width * share);
    });
    error_ = std::max({piece.error, error_, least_error});
    series_.push_back(piece.series);
  }
  knots_.push_back(deepest);
  levels_.push_back(1);
  mean_ = std::min(mean_, 1.0);
}

// The clamp keeps the series' ripples from making the cdf fall where it is flat.
double MaxDrawdown::between(std::size_t knot, double share) const {
  const double place = (static_cast<double>(knot % knots_a_piece) + share) / knots_a_piece;
  return std::clamp(sum_series(series_[knot / knots_a_piece], place), levels_[knot],
                    levels_[knot + 1]);
}

double MaxDrawdown::cdf(double fall) const {
  if (std::isnan(fall)) return fall;
  if (fall <= 0) return 0;
  const double depth = fall < 1 ? -std::log1p(-fall) : knots_.back();
  if (depth >= knots_.back()) return 1;
  const std::size_t knot = std::ranges::upper_bound(knots_, depth) - knots_.begin() - 1;
  return between(knot, (depth - knots_[knot]) / (knots_[knot + 1] - knots_[knot]));
}

double MaxDrawdown::ppf(double chance) const {
  if (!(chance >= 0 && chance <= 1)) return std::numeric_limits<double>::quiet_NaN();
  if (chance == 0 || chance == 1) return chance;
  const std::size_t knot = std::ranges::lower_bound(levels_, chance) - levels_.begin() - 1;
  double share = 0.5;
  for (double step = 0.25; step > 1e-12; step /= 2)
    share += between(knot, share) < chance ? step : -step;
  return -std::expm1(-std::lerp(knots_[knot], knots_[knot + 1], share));
}

}  // namespace ultimax
