#include "slice.hpp"

#include <algorithm>
#include <cmath>

#include "polynomial.hpp"

namespace ultimax {
namespace {

constexpr int stencil = 8;

double interpolate(std::span<const double> nodes, std::span<const double> values, double z) {
  if (z >= nodes.back()) return values.back();
  const auto above = std::ranges::upper_bound(nodes, z) - nodes.begin();
  const auto first =
      std::clamp<std::ptrdiff_t>(above - stencil / 2, 0, std::ssize(nodes) - stencil);
  const auto weights = lagrange_weights<stencil>(&nodes[first], z);
  // Taken from the nearest value, the sum keeps a constant exact.
  const double base = values[above - 1];
  double change = 0;
  for (int k = 0; k < stencil; ++k) change += weights[k] * (values[first + k] - base);
  return base + change;
}

}  // namespace

bool contains(const StoppingSet& set, double a) {
  return std::ranges::any_of(set, [a](Interval part) { return part.low <= a && a <= part.high; });
}

double Slice::stop_value(double a, int regime) const {
  return a * std::max(1.0, interpolate(z, row(stop, regime), std::log(a)));
}

double Slice::continuation_value(double a, int regime) const {
  return std::max(1.0, a * interpolate(z, row(hold, regime), std::log(a)));
}

double Slice::value(double a, int regime) const {
  const double selling = stop_value(a, regime);
  if (contains(stopping_sets[regime], a)) return selling;
  return std::min(selling, continuation_value(a, regime));
}

}  // namespace ultimax
