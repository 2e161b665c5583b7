#include "recursion/density.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/normal.hpp"
#include "support/checks.hpp"
#include "support/simd.hpp"
#include "ultimax/density.hpp"

namespace ultimax {
namespace {

// The nodes of Laguerre's rule lie this many to a standard deviation of a normal density that it
// integrates. More points then both resolve the density better and reach farther into its tail.
double laguerre_scale(const QuadratureRule& rule) { return 1.5 * std::sqrt(rule.nodes.size()); }

void check_duration(double r) {
  if (!(r > 0 && std::isfinite(r))) reject("r is a time, and must be positive and finite, not ", r);
}

}  // namespace

// (2.4). The paper prints 0 <= x, but the end of the path can be negative.
double phi(double r, double x, double y) {
  check_duration(r);
  if (std::isnan(x) || std::isnan(y)) reject("x and y must be numbers, not nan");
  if (y < 0 || x > y || std::isinf(x) || std::isinf(y)) return 0;
  const double w = (y + (y - x)) / std::sqrt(r);
  return std::isinf(w) ? 0 : 2 * normal_peak * std::exp(-0.5 * w * w) * w / r;
}

// In y and the drawdown d = y - x, phi_r is smooth on the whole quadrant y, d >= 0.
Quadrature quadrature(double r, double kink, int order) {
  check_duration(r);
  if (!(kink >= 0)) reject("kink is a value of the maximum, and must be at least 0, not ", kink);
  check_count("order", order, 1, highest_gauss_order);
  const QuadratureRule &legendre = gauss_legendre(order), &laguerre = gauss_laguerre(order);
  // The maximum passes this many standard deviations with a chance of 2e-17.
  constexpr double farthest = 8.5;
  const double deviation = std::sqrt(r), unit = 1 / laguerre_scale(laguerre);
  const double split = std::min(kink / deviation, farthest);

  // The rule is made for r = 1, and then stretched.
  Quadrature rule;
  const auto add_maximum = [&](double y, double weight) {
    for (int k = 0; k < order; ++k) {
      const double x = y - unit * laguerre.nodes[k];
      rule.x.push_back(deviation * x);
      rule.y.push_back(deviation * y);
      rule.weights.push_back(weight * unit * laguerre.weights[k] * phi(1, x, y));
    }
  };
  for (int k = 0; k < order && split > 0; ++k)
    add_maximum(split * legendre.nodes[k], split * legendre.weights[k]);
  for (int k = 0; k < order; ++k)
    add_maximum(split + unit * laguerre.nodes[k], unit * laguerre.weights[k]);
  return rule;
}

namespace recursion {
namespace {

// Standard deviations beyond which a normal density is left out: the mass there is 1e-12.
constexpr double cutoff = 7;
// A step that ends at a switch is shorter, and has 3e-11 of its mass beyond this.
constexpr double switch_cutoff = 6;

// k at a distance s in the direction of the drift, which is the side on which it cannot underflow.
struct ReturnDensity {
  double sigma, speed, exit_rate, step;
  Ending ending;
  const QuadratureRule& rule;

  // Adds `weight` times n_r, with the step's weight and exp(q_jj r), where root = sqrt(r).
  ULTIMAX_INLINE void add_normal(const Samples& s, double root, double weight, Samples& k) const {
    const double per_deviation = 1 / (sigma * root), r = root * root;
#pragma omp simd
    for (int n = 0; n < std::ssize(s); ++n) {
      const double d = (s[n] - speed * r) * per_deviation;
      k[n] += weight * per_deviation * normal_peak * floored_exp(-0.5 * d * d - exit_rate * r);
    }
  }

  // The exponential rate at which switching thins the density out along s.
  double decay() const {
    if (ending == Ending::at_date) return 0;
    return (std::sqrt(speed * speed + 2 * exit_rate * sigma * sigma) - speed) / (sigma * sigma);
  }
};

ULTIMAX_INLINE Samples density_at(const ReturnDensity& law, const Samples& s) {
  const double last = std::sqrt(law.step);
  Samples k{};
  if (law.ending == Ending::at_date) {
    law.add_normal(s, last, 1, k);
    return k;
  }
  // Over the time of the switch, in sqrt(r), while some s is within reach. The integrand switches
  // on at s / sigma, so the panels double from there, up to the scales of the drift and the rate.
  const double width = (cutoff + 2) * law.sigma;
  const auto sum = [&](double at) { return width + std::sqrt(width * width + 4 * law.speed * at); };
  const double end =
      std::min({last, sum(s.back()) / (2 * law.speed), cutoff / std::sqrt(law.exit_rate)});
  const double widest = std::min(law.sigma / law.speed, 1 / std::sqrt(law.exit_rate));
  for (double low = 2 * s.front() / sum(s.front()), high; low < end; low = high) {
    high = std::min(end, low + std::min(low, widest));
    for (std::size_t q = 0; q < law.rule.nodes.size(); ++q) {
      const double root = low + (high - low) * law.rule.nodes[q];
      law.add_normal(s, root, law.exit_rate * 2 * root * (high - low) * law.rule.weights[q], k);
    }
  }
  return k;
}

// The integral of exp(-damping (w - s)) k(w) over w > s, at the samples of one panel after another,
// from the last to the first.
class TailIntegral {
 public:
  TailIntegral(const ReturnDensity& law, const Piecewise& k, double damping,
               const KernelRules& rules)
      : law_(law),
        k_(k),
        rules_(rules),
        damping_(damping),
        variance_(law.sigma * law.sigma * law.step),
        mode_(law.speed * law.step - std::min(damping, 0.0) * variance_),
        previous_(k.end()) {}

  Samples from(const Samples& s) {
    // Under damping this strong, the integrand's own mode is at s whatever k does.
    const bool is_damped = damping_ * (s.back() - s.front()) > 200;
    const Samples sums = s.back() >= mode_ || is_damped ? by_laguerre(s) : by_legendre(s);
    previous_ = s.front();
    from_previous_ = sums.front();
    return sums;
  }

 private:
  // The rule's unit is the integrand's own rate of decay, steepened to cover a normal's curve.
  Samples by_laguerre(const Samples& s) const {
    const QuadratureRule& rule = rules_.tail;
    const double decay = std::max(law_.decay(), (s.front() - mode_) / variance_);
    const double unit =
        1 / (std::max(damping_, 0.0) + decay + laguerre_scale(rule) / std::sqrt(variance_));
    Samples sums{};
    int panel = k_.panel_of(s.front());
    for (std::size_t q = 0; q < rule.nodes.size(); ++q) {
      const double shift = unit * rule.nodes[q];
      if (s.front() + shift >= k_.end()) break;
      k_.add_shifted(s, shift, unit * rule.weights[q] * std::exp(-damping_ * shift), panel, sums);
    }
    return sums;
  }

  // Before the mode, finite panels carry the integral back from where it is known.
  Samples by_legendre(const Samples& s) const {
    Samples sums;
    double end = previous_, sum = from_previous_;
    int panel = k_.panel_of(s.front());
    for (auto n = std::ssize(s) - 1; n >= 0; end = s[n--]) {
      const auto integrand = [&](double w) {
        return std::exp(damping_ * (s[n] - w)) * k_(w, panel);
      };
      const double gap = end - s[n];
      const int parts = 1 + static_cast<int>(2 * std::abs(damping_) * gap);
      sum *= std::exp(-damping_ * gap);
      for (int p = 0; p < parts; ++p)
        sum += rules_.position.integrate(s[n] + gap * p / parts, s[n] + gap * (p + 1) / parts,
                                         integrand);
      sums[n] = sum;
    }
    return sums;
  }

  const ReturnDensity& law_;
  const Piecewise& k_;
  const KernelRules& rules_;
  double damping_, variance_, mode_;
  double previous_, from_previous_ = 0;
};

}  // namespace

KernelScales kernel_scales(const Model& model, int regime, double step, Ending ending) {
  const double variance = model.variance(regime), nu = model.log_drift(regime);
  const double spread = std::sqrt(variance * step), exit_rate = model.exit_rate(regime);
  double finest = std::min(spread, variance / (2 * std::abs(nu)));
  if (ending == Ending::at_switch && exit_rate > 0)
    finest = std::min(finest, std::sqrt(variance / (2 * exit_rate)));
  const double width = (ending == Ending::at_date ? cutoff : switch_cutoff) * spread;
  // Values per unit of a vary like a or 1 / a, which shifts the mean by sigma^2 delta either way.
  return {spread, finest, std::max(0.0, (nu + variance) * step) + width,
          std::max(0.0, (variance - nu) * step) + width};
}

KernelRules::KernelRules(int legendre_order, int laguerre_order)
    : position(gauss_legendre(legendre_order)),
      time(gauss_legendre(2 * legendre_order)),
      tail(gauss_laguerre(laguerre_order)) {}

std::vector<std::array<Series, 4>> reduced_kernel(const Model& model, int regime, double step,
                                                  Ending ending, const std::vector<double>& breaks,
                                                  const KernelRules& rules) {
  const double nu = model.log_drift(regime), c = nu / model.variance(regime);
  const ReturnDensity law{
      model.volatility(regime), std::abs(nu), model.exit_rate(regime), step, ending, rules.time};
  const Piecewise k(breaks, [&](const Samples& s) { return vectorised<density_at>(law, s); });
  // Against the drift, k falls off by a further exp(-2 |c| s).
  const double damping = -2 * std::min(c, 0.0);
  TailIntegral tail_of_G(law, k, damping - 1, rules), tail_of_V(law, k, damping, rules);

  std::vector<std::array<Series, 4>> panels(breaks.size() - 1);
  for (int p = static_cast<int>(panels.size()) - 1; p >= 0; --p) {
    const Samples s = k.abscissae(p), &with = k.samples(p);
    Samples against, of_G = tail_of_G.from(s), of_V = tail_of_V.from(s);
    for (std::size_t n = 0; n < s.size(); ++n) {
      against[n] = with[n] * std::exp(-2 * std::abs(c) * s[n]);
      of_G[n] = with[n] + 2 * (c + 1) * of_G[n];
      of_V[n] = with[n] + 2 * c * of_V[n];
    }
    panels[p] = {interpolate(c > 0 ? with : against), interpolate(c > 0 ? against : with),
                 interpolate(of_G), interpolate(of_V)};
  }
  return panels;
}

}  // namespace recursion
}  // namespace ultimax
