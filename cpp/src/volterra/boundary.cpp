#include "volterra/boundary.hpp"

#include <algorithm>

namespace ultimax::volterra {

Polynomial Boundary::slope_near(double x) const {
  // With more points the march is unstable where b is about the root of one time step.
  constexpr int stencil_points = 5;
  const int nodes = static_cast<int>(slopes.size()), points = std::min(stencil_points, nodes);
  const int first = std::clamp(static_cast<int>(x / spacing) - points / 2, 0, nodes - points);
  Polynomial slope;
  for (int j = first; j < first + points; ++j) slope.add(j * spacing, slopes[j]);
  return slope;
}

double Boundary::operator()(double x) const { return x * std::max(0.0, slope_near(x)(x)); }

double Boundary::loss(double x, double z) const {
  const QuadratureRule& rule = gauss_legendre(10);
  // The turn at u = distance / x is worth about its square, so a very sharp one can be passed over.
  const double distance = std::min(z > 0 ? z : x, (*this)(x)-z);
  const double finest = std::clamp(0.1 * distance / x, 1e-3, 0.1);
  Layer scratch;
  return early_loss(x, z, 0, {rule, 1, finest}, scratch);
}

double Boundary::early_loss(double x, double z, double blend, const GradedRule& rule,
                            Layer& scratch) const {
  const auto integrand = [&](double u) {
    const double root = x * (1 - u * u), lag = x * u * u * (x + root);
    scratch.build(m, root * root, (*this)(root), z, lag);
    return 4 * x * root * u * scratch.expectation(m, z, lag, blend);
  };
  double sum = 0;
  for (double high = rule.last, low; high > 0; high = low) {
    low = high <= rule.finest ? 0 : std::max(high - 0.3, high / 2.5);
    sum += rule.panel.integrate(low, high, integrand);
  }
  return sum;
}

}  // namespace ultimax::volterra
