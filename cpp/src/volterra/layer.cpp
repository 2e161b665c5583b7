#include "volterra/layer.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "numerics/normal.hpp"
#include "numerics/quadrature.hpp"
#include "support/simd.hpp"

namespace ultimax::volterra {
namespace {

// In standard deviations: how far Z is followed, and how much of that one panel resolves.
constexpr double reach = 7, panel_width = 8;

// H = (1 - m) e^y Phi(d1) - (m + 1/2) e^{mv} Phi(d2) - e^{2my} Phi(d3) / 2, as in closed_form.cpp.
ULTIMAX_INLINE void fill(Layer::Panel& panel, const QuadratureRule& rule, double m, double left,
                         double low, double width) {
  const double r = std::sqrt(left), per_r = 1 / r, growth = floored_exp(m * left);
  const double *nodes = rule.nodes.data(), *weights = rule.weights.data();
#pragma omp simd
  for (int k = 0; k < Layer::panel_points; ++k) {
    const double y = low + width * nodes[k], a = floored_exp(y), power = floored_exp(2 * m * y);
    const double d1 = (y - (m - 0.5) * left) * per_r, d2 = r - d1, d3 = d2 - 2 * m * r;
    const double density = a * normal_density(d1);
    const double loss = (1 - m) * scaled_cdf(d1, a, density) -
                        (m + 0.5) * scaled_cdf(d2, growth, density) -
                        0.5 * scaled_cdf(d3, power, density);
    panel.y[k] = y;
    panel.direct[k] = width * weights[k] * loss;
    panel.reflected[k] = panel.direct[k] * a / power;
  }
}

// Z moves from z to y with density phi(e) / r + exp(-2 nu y) (phi(d) / r + 2 nu Phi(d)), where s
// is the lag, r = sqrt(s), e = (y - z + nu s) / r and d = (-y - z + nu s) / r.
ULTIMAX_INLINE double integrate(std::span<const Layer::Panel> panels, double nu, double z,
                                double lag, double blend) {
  const double per_r = 1 / std::sqrt(lag), centre = z - nu * lag;
  double sum = 0;
  for (const Layer::Panel& panel : panels) {
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < Layer::panel_points; ++k) {
      const double e = (panel.y[k] - centre) * per_r, d = -(panel.y[k] + centre) * per_r;
      const double image = normal_density(d);
      const double direct = per_r * normal_density(e) * (1 - blend * e * per_r);
      const double reflected =
          per_r * image * (1 - blend * (d * per_r - 2 * nu)) + 2 * nu * scaled_cdf(d, 1, image);
      sum += panel.direct[k] * direct + panel.reflected[k] * reflected;
    }
  }
  return sum;
}

}  // namespace

// H is largest near 0, so the paths that matter lean towards a bridge to 0 at the deadline.
double Layer::lowest_reached(double z, double lag) const {
  return std::max(0.0, z - reach * std::sqrt(lag) - lag * (0.5 + z / (left_ + lag)));
}

void Layer::build(double m, double left, double edge, double z, double lag, double slack) {
  const QuadratureRule& rule = gauss_legendre(panel_points);
  left_ = left;
  low_ = lowest_reached(z, slack * lag);
  const double high = std::min(edge, z + reach * std::sqrt(lag) + 1.5 * lag);
  const double width = std::max(0.0, high - low_);
  const double bridge_deviation = std::sqrt(lag * left / (lag + left));
  panels_.resize(static_cast<std::size_t>(std::ceil(width / (panel_width * bridge_deviation))));
  const double each = width / static_cast<double>(panels_.size());
  double start = low_;
  for (Panel& panel : panels_) {
    vectorised<fill>(panel, rule, m, left, start, each);
    start += each;
  }
}

bool Layer::covers(double z, double lag) const {
  return !panels_.empty() && (low_ == 0 || low_ <= lowest_reached(z, lag));
}

double Layer::expectation(double m, double z, double lag, double blend) const {
  return vectorised<integrate>(panels_, m - 0.5, z, lag, blend);
}

}  // namespace ultimax::volterra
