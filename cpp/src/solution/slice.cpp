#include "solution/slice.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/polynomial.hpp"

namespace ultimax {
namespace {

constexpr int stencil = 8;

// The first node of the stencil around z.
std::ptrdiff_t stencil_start(std::span<const double> nodes, double z) {
  const auto above = std::ranges::upper_bound(nodes, z) - nodes.begin();
  return std::clamp<std::ptrdiff_t>(above - stencil / 2, 0, std::ssize(nodes) - stencil);
}

double interpolate(std::span<const double> nodes, std::span<const double> values, double z) {
  if (z >= nodes.back()) return values.back();
  // The last cells are wide and the values level, so a stencil slid to one side would overshoot.
  const auto above = std::ranges::upper_bound(nodes, z) - nodes.begin();
  if (const auto half = std::ssize(nodes) - above; half < stencil / 2)
    return Polynomial(&nodes[above - half], &values[above - half], static_cast<int>(2 * half))(z);
  const auto first = stencil_start(nodes, z);
  const auto weights = lagrange_weights<stencil>(&nodes[first], z);
  // Taken from one of the values, the sum keeps a constant exact.
  const double base = values[first + stencil / 2];
  double change = 0;
  for (int k = 0; k < stencil; ++k) change += weights[k] * (values[first + k] - base);
  return base + change;
}

// The range of z, between two parts of a stopping set, that holds a.
Interval gap_around(const StoppingSet& set, double a) {
  const auto above = std::ranges::upper_bound(set, a, {}, &Interval::low);
  return {above == set.begin() ? -infinity : std::log(above[-1].high),
          above == set.end() ? infinity : std::log(above->low)};
}

// (G - V) / a from the nodes of one gap, and from its ends, where it is zero.
double gain_within(Interval gap, std::span<const double> nodes, std::span<const double> stop,
                   std::span<const double> hold, double z) {
  constexpr int points = 6;
  Polynomial gain;
  auto above = std::ranges::upper_bound(nodes, z) - nodes.begin(), below = above - 1;
  bool may_rise = true, may_fall = true;
  while (gain.points() < points && (may_rise || may_fall)) {
    const bool rises = may_rise && (!may_fall || gain.points() % 2 == 0);
    const auto i = rises ? above++ : below--;
    const auto next = rises ? i + 1 : i - 1;
    const double end = rises ? gap.high : gap.low;
    const bool is_last = next < 0 || next >= std::ssize(nodes);
    // A node very near the end would add only its error.
    const double margin = is_last ? nodes[i] : 0.75 * nodes[i] + 0.25 * nodes[next];
    const bool at_end = rises ? margin >= end : margin <= end;
    if (at_end)
      gain.add(end, 0);
    else
      gain.add(nodes[i], stop[i] - hold[i]);
    if (at_end || is_last) (rises ? may_rise : may_fall) = false;
  }
  return gain(z);
}

}  // namespace

bool contains(const StoppingSet& set, double a) {
  return std::ranges::any_of(set, [a](Interval part) { return part.low <= a && a <= part.high; });
}

double Slice::stop_value(double a, int regime) const {
  return a * std::max(1.0, interpolate(z, row(stop, regime), std::log(a)));
}

double Slice::waiting_value(double a, int regime) const {
  const double at = std::log(a);
  if (hold_is_value && at < z.back()) {
    const Interval gap = gap_around(stopping_sets[regime], a);
    const auto first = stencil_start(z, at);
    if (z[first] < gap.low || z[first + stencil - 1] > gap.high)
      return a * (interpolate(z, row(stop, regime), at) -
                  gain_within(gap, z, row(stop, regime), row(hold, regime), at));
  }
  return a * interpolate(z, row(hold, regime), at);
}

double Slice::continuation_value(double a, int regime) const {
  return hold_is_value ? value(a, regime) : std::max(1.0, waiting_value(a, regime));
}

double Slice::value(double a, int regime) const {
  const double selling = stop_value(a, regime);
  if (contains(stopping_sets[regime], a)) return selling;
  return std::clamp(waiting_value(a, regime), 1.0, selling);
}

}  // namespace ultimax
