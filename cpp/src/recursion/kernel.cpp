#include "recursion/kernel.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "numerics/polynomial.hpp"

namespace ultimax::recursion {
namespace {

constexpr int points = std::tuple_size_v<Series>;
using Samples = std::array<double, points>;

// Chebyshev's points on [0, 1].
const Samples abscissae = [] {
  Samples x;
  for (int k = 0; k < points; ++k)
    x[k] = 0.5 - 0.5 * std::cos(std::numbers::pi * (k + 0.5) / points);
  return x;
}();

// Lagrange's basis on them.
const std::array<Series, points> cardinals = [] {
  std::array<Series, points> basis;
  for (int k = 0; k < points; ++k) {
    Samples unit{};
    unit[k] = 1;
    basis[k] = Polynomial(abscissae.data(), unit.data(), points).taylor<points>(0.5);
  }
  return basis;
}();

Series interpolate(const Samples& values) {
  Series series{};
  for (int k = 0; k < points; ++k)
    for (int n = 0; n < points; ++n) series[n] += values[k] * cardinals[k][n];
  return series;
}

// The same density as piecewise polynomials. It is quickest at a run of nearby distances.
class DensityTable {
 public:
  DensityTable(const ReturnDensity& density, const std::vector<double>& breaks)
      : exact(density), breaks_(breaks) {
    for (std::size_t p = 0; p + 1 < breaks.size(); ++p) {
      Samples values;
      for (int k = 0; k < points; ++k)
        values[k] = density(std::lerp(breaks[p], breaks[p + 1], abscissae[k]));
      pieces_.push_back(interpolate(values));
    }
  }

  double operator()(double s) const {
    if (s >= breaks_.back()) return 0;
    while (s >= breaks_[panel_ + 1]) ++panel_;
    while (s < breaks_[panel_]) --panel_;
    const double x = (s - breaks_[panel_]) / (breaks_[panel_ + 1] - breaks_[panel_]) - 0.5;
    double sum = 0;
    for (int n = points - 1; n >= 0; --n) sum = sum * x + pieces_[panel_][n];
    return sum;
  }

  double reach() const { return breaks_.back(); }

  const ReturnDensity& exact;

 private:
  const std::vector<double>& breaks_;
  std::vector<Series> pieces_;
  mutable std::size_t panel_ = 0;
};

// The integral of exp(-damping (w - s)) k(w) over w > s, for falling values of s. Legendre panels
// carry the sum on from the last s, unless the damping is strong: then it is a Laguerre integral.
class TailIntegral {
 public:
  TailIntegral(const DensityTable& density, double damping, const KernelRules& rules)
      : density_(density), damping_(damping), rules_(rules), previous_(density.reach()) {}

  double from(double s) {
    const auto integrand = [&](double w) { return std::exp(damping_ * (s - w)) * density_(w); };
    const ReturnDensity& law = density_.exact;
    const double variance = law.sigma * law.sigma * law.step;
    const double peak = law.speed * law.step - std::min(damping_, 0.0) * variance;
    const double gap = previous_ - s;
    if (damping_ * gap < (s < peak ? 40 : 1)) {
      const int panels = 1 + static_cast<int>(2 * std::abs(damping_) * gap);
      sum_ *= std::exp(-damping_ * gap);
      for (int p = 0; p < panels; ++p)
        sum_ +=
            rules_.position.integrate(s + gap * p / panels, s + gap * (p + 1) / panels, integrand);
    } else {
      // The rule's unit is the integrand's own rate of decay, steepened to cover a normal's curve.
      const double rate = std::max(damping_, 0.0) + std::max(law.decay(), (s - peak) / variance) +
                          5 / std::sqrt(variance);
      sum_ = 0;
      const QuadratureRule& rule = rules_.maximum;
      for (std::size_t k = 0; k < rule.nodes.size(); ++k) {
        const double w = s + rule.nodes[k] / rate;
        sum_ += rule.weights[k] * std::exp(rule.nodes[k] + damping_ * (s - w)) * density_(w) / rate;
      }
    }
    previous_ = s;
    return sum_;
  }

 private:
  const DensityTable& density_;
  double damping_;
  const KernelRules& rules_;
  double previous_, sum_ = 0;
};

// The integral of exp(rate r) over the step.
double integrated_growth(double rate, double step) {
  return rate == 0 ? step : std::expm1(rate * step) / rate;
}

}  // namespace

double Kernel::start_factor(double z) const { return std::exp(2 * std::min(tilt_, 0.0) * z); }

double Kernel::end_factor(double z) const { return std::exp(-2 * std::max(tilt_, 0.0) * z); }

Kernel::Kernel(const Model& model, int regime, double step, Ending ending, const KernelRules& rules)
    : scales_(kernel_scales(model, regime, step, ending)),
      tilt_(model.log_drift(regime) / model.variance(regime)) {
  const double exit_rate = std::abs(model.exit_rate(regime));
  const double hold_rate = model.variance(regime) - model.drift(regime) - exit_rate;
  const bool at_date = ending == Ending::at_date;
  stop_mass_ = at_date ? std::exp(-exit_rate * step) : integrated_growth(-exit_rate, step);
  hold_mass_ = at_date ? std::exp(hold_rate * step) : integrated_growth(hold_rate, step);

  breaks_ = {0.0};
  for (double s = 0; s < std::max(scales_.rise, scales_.fall); breaks_.push_back(s))
    s += std::min(scales_.spread / 2, scales_.finest / 2 + s / 8);
  panels_.resize(breaks_.size() - 1);

  const double speed = std::abs(model.log_drift(regime));
  const ReturnDensity density{model.volatility(regime), speed, exit_rate, step, ending, rules.time};
  // Against the drift, k falls off by a further exp(-2 |c| s).
  const double damping = -2 * std::min(tilt_, 0.0);
  const DensityTable along(density, breaks_);
  TailIntegral stop_tail(along, damping - 1, rules), hold_tail(along, damping, rules);
  for (auto p = std::ssize(panels_) - 1; p >= 0; --p) {
    Panel& panel = panels_[p];
    panel.inverse_width = 1 / (breaks_[p + 1] - breaks_[p]);
    std::array<Samples, 4> parts;
    for (int k = points - 1; k >= 0; --k) {
      const double s = std::lerp(breaks_[p], breaks_[p + 1], abscissae[k]);
      const double with = along(s), against = with * std::exp(-2 * std::abs(tilt_) * s);
      const std::array values{tilt_ > 0 ? with : against, tilt_ > 0 ? against : with,
                              with + 2 * (tilt_ + 1) * stop_tail.from(s),
                              with + 2 * tilt_ * hold_tail.from(s)};
      for (int part = 0; part < 4; ++part) parts[part][k] = values[part];
    }
    for (int part = 0; part < 4; ++part) panel.series[part] = interpolate(parts[part]);
  }
}

}  // namespace ultimax::recursion
