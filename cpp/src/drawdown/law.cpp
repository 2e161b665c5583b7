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
// Exact for a panel's series of 25 terms, with 39 degrees to spare for the exponentials beside it.
constexpr int gauss_order = 32;
// What no refinement sees: the inversion's aliasing.
constexpr double least_error = 1e-9;
// Ten times the tolerance of refine.cpp. Below a steady fall, the series' ripples reach 2e-8.
constexpr double largest_ripple = 1e-7;

// Without drift, z passes 7 standard deviations with a chance of 4 Phi(-7) = 5e-12. From a present
// fall, z rises no further than it would from the peak.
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
    reject("probabilities must have one entry for each of the ", regimes, " regimes, not ",
           probabilities.size());
  for (const double p : probabilities)
    if (!(p >= 0)) reject("probabilities must be between 0 and 1, not ", p);
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  if (!(std::abs(sum - 1) <= 1e-6))
    reject("probabilities must sum to 1, not ", sum, ": divide them by their sum");
  std::vector<double> result;
  for (const double p : probabilities) result.push_back(p / sum);
  return result;
}

double place_in_piece(std::size_t knot, double share) {
  return (static_cast<double>(knot % knots_a_piece) + share) / knots_a_piece;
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

// The derivative of that sum in the share, from T_k' = k U_(k-1).
double series_slope(const std::vector<double>& series, double share) {
  const double x = 2 * share - 1;
  double last = 0, before = 0;
  for (std::size_t k = series.size() - 1; k > 0; --k)
    before = std::exchange(last, static_cast<double>(k) * series[k] - before + 2 * x * last);
  return 2 * last;
}

}  // namespace

MaxDrawdown::MaxDrawdown(const Model& model, double horizon, double present_fall,
                         std::span<const double> probabilities, const Execution& execution)
    : present_fall_(present_fall) {
  check_horizon(model, horizon);
  if (!(present_fall >= 0 && present_fall < 1))
    reject("fall must be at least 0 and below 1, not ", present_fall,
           ": give 1 - price / peak, such as 0.1 for a price that is 10% below its peak");
  const std::vector<double> start = normalised(probabilities, model.regimes());
  const double deepest = deepest_fall(model, horizon);
  const double present = -std::log1p(-present_fall);
  // A peak that is further off than `deepest` no longer matters: a price that regained it would not
  // fall as far again.
  const double to_peak = std::min(present / deepest, 1.0);
  const QuadratureRule& rule = gauss_legendre(gauss_order);
  for (const drawdown::Piece& piece :
       drawdown::resolve({model, horizon, deepest, start, to_peak}, execution)) {
    const double low = deepest * piece.panel.start, width = std::ldexp(deepest, -piece.panel.level);
    for (std::size_t k = 0; k < knots_a_piece; ++k) {
      const double share = static_cast<double>(k) / knots_a_piece;
      knots_.push_back(low + width * share);
      levels_.push_back(
          levels_.empty() ? 0 : std::clamp(sum_series(piece.series, share), levels_.back(), 1.0));
    }
    const auto beyond = [&](double share) { return 1 - sum_series(piece.series, share); };
    mean_log_ += width * rule.integrate(0, 1, beyond);
    mean_drop_ += width * rule.integrate(0, 1, [&](double share) {
      return beyond(share) * std::exp(-low - width * share);
    });
    error_ = std::max({piece.error, error_, least_error});
    series_.push_back(piece.series);
  }
  knots_.push_back(deepest);
  levels_.push_back(1);
  mean_drop_ = std::min(mean_drop_, 1.0);
  mean_log_ += present;
}

double MaxDrawdown::depth_of(double fall) const {
  return -std::log1p(-std::min((fall - present_fall_) / (1 - present_fall_), 1.0));
}

std::pair<std::size_t, double> MaxDrawdown::locate(double depth) const {
  const std::size_t knot = std::ranges::upper_bound(knots_, depth) - knots_.begin() - 1;
  return {knot, (depth - knots_[knot]) / (knots_[knot + 1] - knots_[knot])};
}

// The clamp keeps the series' ripples from making the cdf fall where it is flat.
double MaxDrawdown::between(std::size_t knot, double share) const {
  return std::clamp(sum_series(series_[knot / knots_a_piece], place_in_piece(knot, share)),
                    levels_[knot], levels_[knot + 1]);
}

double MaxDrawdown::cdf(double fall) const {
  if (std::isnan(fall)) return fall;
  if (fall <= present_fall_) return 0;
  const double depth = depth_of(fall);
  if (depth >= knots_.back()) return 1;
  const auto [knot, share] = locate(depth);
  return between(knot, share);
}

double MaxDrawdown::pdf(double fall) const {
  if (std::isnan(fall)) return fall;
  if (fall < present_fall_ || fall == 0) return 0;
  const double depth = depth_of(fall);
  if (depth >= knots_.back()) return 0;
  const auto [knot, share] = locate(depth);
  if (levels_[knot] == levels_[knot + 1]) return 0;
  const std::size_t piece = knot / knots_a_piece, first = piece * knots_a_piece;
  const double slope = series_slope(series_[piece], place_in_piece(knot, share));
  return std::max(slope, 0.0) / (knots_[first + knots_a_piece] - knots_[first]) / (1 - fall);
}

double MaxDrawdown::quantile_depth(double chance) const {
  if (chance == 0) return 0;
  const std::size_t knot = std::ranges::lower_bound(levels_, chance) - levels_.begin() - 1;
  double share = 0.5;
  for (double step = 0.25; step > 1e-12; step /= 2)
    share += between(knot, share) < chance ? step : -step;
  return std::lerp(knots_[knot], knots_[knot + 1], share);
}

double MaxDrawdown::ppf(double chance) const {
  if (!(chance >= 0 && chance <= 1)) return std::numeric_limits<double>::quiet_NaN();
  return chance == 1 ? 1 : from_peak(-std::expm1(-quantile_depth(chance)));
}

template <class Function>
double MaxDrawdown::integrate(double low, double high, Function f) const {
  const QuadratureRule& rule = gauss_legendre(gauss_order);
  double sum = 0;
  for (std::size_t first = 0; first + 1 < knots_.size(); first += knots_a_piece) {
    const double from = std::max(low, knots_[first]);
    const double to = std::min(high, knots_[first + knots_a_piece]);
    if (from >= to) continue;
    sum += rule.integrate(from, to, [&](double depth) {
      // In a sliver, rounding can put a node on the last knot.
      const auto [knot, share] = locate(std::min(depth, std::nextafter(to, from)));
      return f(-std::expm1(-depth), between(knot, share)) * std::exp(-depth);
    });
  }
  return sum;
}

// The quantile plus the mean excess over it (Rockafellar & Uryasev). That sum is stationary in the
// quantile, so an error there does not carry over.
double MaxDrawdown::tail_mean(double chance) const {
  if (!(chance >= 0 && chance <= 1))
    reject("q must be a chance from 0 to 1, not ", chance,
           ": give 0.95 for the mean of the worst 5%");
  if (chance == 0) return mean();
  if (chance == 1) return 1;
  const double depth = quantile_depth(chance);
  const double excess = integrate(depth, knots_.back(), [](double, double p) { return 1 - p; });
  return from_peak(std::min(excess / (1 - chance) - std::expm1(-depth), 1.0));
}

// By parts on each side of the mean, so that nothing cancels when the law is narrow.
double MaxDrawdown::standard_deviation() const {
  const double middle = -std::log1p(-mean_drop_);
  // Below a narrow law, a long stretch of ripples would outweigh the variance.
  const double first = quantile_depth(largest_ripple);
  const double below =
      integrate(first, middle, [&](double drop, double p) { return (mean_drop_ - drop) * p; });
  const double above = integrate(
      middle, knots_.back(), [&](double drop, double p) { return (drop - mean_drop_) * (1 - p); });
  return (1 - present_fall_) * std::sqrt(2 * std::max(below + above, 0.0));
}

}  // namespace ultimax
