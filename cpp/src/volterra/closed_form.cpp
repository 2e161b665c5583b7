// With m = mu / sigma^2, v = sigma^2 tau, r = sqrt(v) and z = log a,
//
//     G = a Phi(d1) + e^{mv} Phi(d2) + (e^{mv} Phi(d2) - e^{2mz} Phi(d3)) / 2m,
//     d1 = (z - (m - 1/2) v) / r,   d2 = r - d1,   d3 = d2 - 2mr.
//
// The terms share one density, a phi(d1) = e^{mv} phi(d2) = e^{2mz} phi(d3), which cannot overflow.
#include "ultimax/closed_form.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/normal.hpp"
#include "numerics/quadrature.hpp"
#include "support/checks.hpp"

namespace ultimax {
namespace {

// The mean slope of Phi / phi between two nearby points.
double mean_slope(double from, double to) {
  const QuadratureRule& rule = gauss_legendre(8);
  return rule.integrate(0, 1, [&](double share) {
    const double d = from + share * (to - from);
    return 1 + d * scaled_cdf(d, 1 / normal_density(d), 1);
  });
}

double expected_peak(double m, double v, double a) {
  if (v == 0) return a;
  const double z = std::log(a), r = std::sqrt(v);
  const double d1 = (z - (m - 0.5) * v) / r, d2 = r - d1, d3 = d2 - 2 * m * r;
  const double density = a * normal_density(d1);
  const double rising = scaled_cdf(d2, std::exp(m * v), density);
  // The difference cancels as m tends to 0, where it is better taken as the integral of a slope.
  const double reflected = std::abs(m * r) < 0.25
                               ? density * r * mean_slope(d3, d2)
                               : (rising - scaled_cdf(d3, std::exp(2 * m * z), density)) / (2 * m);
  return std::max(a, scaled_cdf(d1, a, density) + rising + reflected);
}

void check_arguments(const Model& model, double remaining, double a) {
  if (model.regimes() != 1)
    reject("model has ", model.regimes(), " regimes, but the closed form is for one");
  if (!(remaining >= 0) || std::isinf(remaining))
    reject("remaining must be a finite time of at least 0, not ", remaining);
  check_ratio(a);
}

}  // namespace

double closed_form_stop_value(const Model& model, double remaining, double a) {
  check_arguments(model, remaining, a);
  return expected_peak(model.drift(0) / model.variance(0), model.variance(0) * remaining, a);
}

double closed_form_hold_value(const Model& model, double remaining, double a) {
  check_arguments(model, remaining, a);
  // Dividing by the last price is a change of measure, which lowers the drift by sigma^2.
  const double m = model.drift(0) / model.variance(0) - 1, v = model.variance(0) * remaining;
  return std::exp(-m * v) * expected_peak(m, v, a);
}

}  // namespace ultimax
