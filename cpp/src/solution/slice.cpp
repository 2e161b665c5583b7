#include "solution/slice.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/polynomial.hpp"

namespace ultimax {
namespace {

// The place of `upper_bound`, by a bisection that has no branch to mispredict.
std::ptrdiff_t count_up_to(std::span<const double> nodes, double z) {
  std::ptrdiff_t first = 0;
  for (auto size = std::ssize(nodes); size > 1; size -= size / 2)
    first += nodes[first + size / 2] <= z ? size / 2 : 0;
  return first + (nodes[first] <= z);
}

// The range of z, between two parts of a stopping set, that holds a.
Interval gap_around(const StoppingSet& set, double a) {
  const auto above = std::ranges::upper_bound(set, a, {}, &Interval::low);
  return {above == set.begin() ? -infinity : std::log(above[-1].high),
          above == set.end() ? infinity : std::log(above->low)};
}

// (G - V) / a from the nodes of one gap, and from its ends, where it is zero.
Polynomial gain_within(Interval gap, std::span<const double> nodes, std::span<const double> stop,
                       std::span<const double> continuation, double z) {
  constexpr int points = 6;
  Polynomial gain;
  auto above = count_up_to(nodes, z), below = above - 1;
  bool may_rise = above < std::ssize(nodes), may_fall = below >= 0;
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
      gain.add(nodes[i], stop[i] - continuation[i]);
    if (at_end || is_last) (rises ? may_rise : may_fall) = false;
  }
  return gain;
}

}  // namespace

bool contains(const StoppingSet& set, double a) {
  return std::ranges::any_of(set, [a](Interval part) { return part.low <= a && a <= part.high; });
}

void Slice::set_rows(int regime, std::span<const double> first_stop,
                     std::span<const double> first_continuation) {
  const auto set = [&](std::vector<double>& field, std::span<const double> first) {
    double* const start = field.data() + regime * z.size();
    std::fill(std::ranges::copy(first, start).out, start + z.size(), first.back());
  };
  set(stop, first_stop);
  set(continuation, first_continuation);
}

Slice::Place Slice::place(double a) const { return place(a, std::log(a)); }

Slice::Place Slice::place_at(double at) const { return place(std::exp(at), at); }

Slice::Place Slice::place(double a, double at) const {
  static constexpr int most = Place::most_points;  // Clang 16 fails on it without `static`
  const auto size = std::ssize(z);
  std::ptrdiff_t begin = 0, end = size;
  for (const Break& point : breaks) {
    if (a <= point.a) end = std::min<std::ptrdiff_t>(end, point.node + 1);
    if (a > point.a) begin = point.node + point.is_jump;
  }
  const auto few = [&](std::ptrdiff_t first, int points) {
    return Place{a, at, first, points, lagrange_weights<most>(&z[first], at, points), begin, end};
  };
  const auto above = count_up_to(z, at);
  // The cell above a jump is tiny, and a parabola reaches into it without magnifying errors.
  if (above <= begin) return few(begin, 3);
  // The last cells are wide and the values level, so a stencil slid to one side would overshoot.
  if (const int points = 2 * static_cast<int>(size - above); points < most && end == size)
    return few(size - std::max(points, 1), std::max(points, 1));
  const auto first = std::clamp(above - most / 2, begin, end - most);
  return {a, at, first, most, vectorised<all_lagrange_weights<most>>(&z[first], at), begin, end};
}

double Slice::interpolate(const std::vector<double>& field, const Place& at, int regime) const {
  const double* values = &row(field, regime)[at.first];
  // Taken from one of the values, the sum keeps a constant exact.
  const double base = values[at.points / 2];
  double change = 0;
  for (int k = 0; k < at.points; ++k) change += at.weights[k] * (values[k] - base);
  return base + change;
}

double Slice::to_value(const Place& at, double field) const {
  if (loss) return std::clamp(std::pow(at.a, loss->exponent) * field, loss->least, loss->most);
  return at.a * (power == 1 ? field : std::pow(std::max(field, 0.0), 1 / power));
}

double Slice::stop_value(const Place& at, int regime) const {
  const double value = to_value(at, interpolate(stop, at, regime));
  return loss ? value : std::max(at.a, value);
}

std::optional<Interval> Slice::narrow_gap(const Place& at, int regime) const {
  if (!continuation_is_value || at.z >= z.back()) return {};
  Interval gap = gap_around(stopping_sets[regime], at.a);
  // An edge on a break is no zero of the gain's curve, and no stencil crosses it.
  for (const Break& point : breaks) {
    if (gap.low <= std::log(point.a) && point.a < at.a) gap.low = -infinity;
    if (gap.high >= std::log(point.a) && point.a >= at.a) gap.high = infinity;
  }
  const auto widest = std::min(at.first, at.end - Place::most_points);
  if (z[widest] < gap.low || z[widest + Place::most_points - 1] > gap.high) return gap;
  return {};
}

Polynomial Slice::gain_near_edge(Interval gap, const Place& at, int regime) const {
  const auto part = [&](std::span<const double> all) {
    return all.subspan(at.begin, at.end - at.begin);
  };
  return gain_within(gap, part(z), part(row(stop, regime)), part(row(continuation, regime)), at.z);
}

double Slice::waiting_field(const Place& at, int regime) const {
  if (const auto gap = narrow_gap(at, regime))
    return interpolate(stop, at, regime) - gain_near_edge(*gap, at, regime)(at.z);
  return interpolate(continuation, at, regime);
}

Slice::Derivatives Slice::differentiate(const std::vector<double>& field, const Place& at,
                                        int regime) const {
  const auto series =
      Polynomial(&z[at.first], &row(field, regime)[at.first], at.points).taylor<3>(at.z);
  return {series[0], series[1], 2 * series[2]};
}

Slice::Derivatives Slice::stop_derivatives(const Place& at, int regime) const {
  return differentiate(stop, at, regime);
}

Slice::Derivatives Slice::best_derivatives(const Place& at, int regime) const {
  if (contains(stopping_sets[regime], at.a)) return stop_derivatives(at, regime);
  const auto gap = narrow_gap(at, regime);
  if (!gap) return differentiate(continuation, at, regime);
  const auto [value, first, second] = stop_derivatives(at, regime);
  const auto gain = gain_near_edge(*gap, at, regime).taylor<3>(at.z);
  return {value - gain[0], first - gain[1], second - 2 * gain[2]};
}

double Slice::best_field(const Place& at, int regime) const {
  return contains(stopping_sets[regime], at.a) ? stop_field(at, regime) : waiting_field(at, regime);
}

double Slice::continuation_value(const Place& at, int regime) const {
  return continuation_is_value ? value(at, regime)
                               : std::max(1.0, to_value(at, waiting_field(at, regime)));
}

double Slice::value(const Place& at, int regime) const {
  const double selling = stop_value(at, regime);
  if (contains(stopping_sets[regime], at.a)) return selling;
  return std::clamp(to_value(at, waiting_field(at, regime)), loss ? loss->least : 1, selling);
}

}  // namespace ultimax
