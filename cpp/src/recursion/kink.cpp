#include "recursion/kink.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "numerics/polynomial.hpp"
#include "solution/slice.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

constexpr int points = 6;

// Differences below this are rounding, and do not change the decision.
constexpr double noise = 4e-15;

// -zeta(1/2) / sqrt(2 pi): the boundary for selling on dates only lies this many sigma sqrt(delta)
// inside the point where the gain from waiting would level off.
constexpr double overshoot = 0.5825971579390107;

// Whether any of `count` nodes clearly does not have the decision of this sign.
template <int count>
ULTIMAX_INLINE bool any_differs(const double* stop, const double* hold, double sign) {
  long long differs = 0;
#pragma omp simd reduction(| : differs)
  for (int i = 0; i < count; ++i) differs |= sign * (stop[i] - hold[i]) > noise * stop[i] ? -1 : 0;
  return differs != 0;
}

// The first node from i on where the decision is clearly not `stopping`, or else `rows`. It goes
// in long strides first, since to sum up a vector takes longer than to compare several.
ULTIMAX_INLINE int next_change(const double* stop, const double* hold, int i, int rows,
                               bool stopping) {
  const double sign = stopping ? 1 : -1;
  for (; i % 8 != 0; ++i)
    if (any_differs<1>(stop + i, hold + i, sign)) return i;
  while (i + 128 <= rows && !any_differs<128>(stop + i, hold + i, sign)) i += 128;
  while (i + 16 <= rows && !any_differs<16>(stop + i, hold + i, sign)) i += 16;
  while (i < rows && !any_differs<1>(stop + i, hold + i, sign)) ++i;
  return i;
}

ULTIMAX_INLINE void take_minimum(const double* stop, const double* hold, int rows, double* best) {
#pragma omp simd
  for (int i = 0; i < rows; ++i) best[i] = stop[i] < hold[i] ? stop[i] : hold[i];
}

// The product of two polynomials on the stencil has this many terms.
constexpr int terms = 2 * points - 1;

// For each n, the integral of t^n over t > 0 less its sum over t = offset, offset + 1, ... in the
// sense of Euler and Maclaurin. That is B_{n+1}(offset) / (n + 1), and this table has the
// coefficients of those Bernoulli polynomials, [power of the offset][n].
constexpr auto defect_series = [] {
  std::array<std::array<double, terms>, terms + 1> table{};
  std::array<double, terms + 1> bernoulli{1.0};
  for (int n = 1; n <= terms; ++n) {
    // B_n has the slope n B_{n-1}, and a mean of 0 on [0, 1].
    double mean = 0;
    for (int k = n; k > 0; --k) {
      bernoulli[k] = bernoulli[k - 1] * n / k;
      mean += bernoulli[k] / (k + 1);
    }
    bernoulli[0] = -mean;
    for (int k = 0; k <= n; ++k) table[k][n - 1] = bernoulli[k] / n;
  }
  return table;
}();

// Lagrange's basis on the stencil, in powers of the distance from its middle.
constexpr double middle = 0.5 * (points - 1);
const auto cardinals = lagrange_basis<points>({0, 1, 2, 3, 4, 5}, middle);

// A free boundary, between nodes `after - 1` and `after`.
class Edge {
 public:
  Edge(const Grid& grid, int rows, const double* stop, const double* hold, int after,
       bool stops_after)
      : grid_(grid),
        stop_(stop),
        hold_(hold),
        rows_(rows),
        after_(after),
        first_(std::clamp(after - points / 2, 0, rows - points)),
        direction_(stops_after ? 1 : -1) {}

  double cell_width() const { return grid_.node(after_) - grid_.node(after_ - 1); }

  // Where hold - stop changes sign.
  double crossing() const {
    // In z, since on long steps the cells widen too unevenly for node numbers to serve.
    Polynomial excess;
    for (int i = first_; i < first_ + points; ++i) excess.add(grid_.node(i), hold_[i] - stop_[i]);
    return excess.root<0>(grid_.node(after_ - 1), grid_.node(after_));
  }

  // When a step is shorter than a cell, the sign change jumps from node to node. The parabola of
  // the gain from waiting still moves smoothly, and the edge is a known distance from its vertex.
  double from_vertex(double spread) const {
    const int contact = direction_ > 0 ? after_ : after_ - 1;
    Polynomial gain;
    for (int back = 3; back < 7; ++back) {
      const int i = contact - direction_ * back;
      if (i < 0 || i >= rows_ || stop_[i] <= hold_[i]) return crossing();
      gain.add(grid_.node(i), stop_[i] - hold_[i]);
    }
    const double z = grid_.node(contact), range = 2 * cell_width();
    const double vertex = gain.root<1>(z - range, z + range);
    if (std::abs(vertex - z) > 0.9 * range) return crossing();
    return vertex - direction_ * overshoot * spread;
  }

  // Returns `crossing`, and corrects `best` for the kink there. A row sums smooth weights times
  // min(stop, hold) over the nodes, as a trapezoid rule would. Its error at the kink is a
  // combination of the weights nearby, so it can be paid back at those nodes.
  double resolve(double* best) const {
    // The first nodes have the uneven weights of an end, and cells too small to matter.
    if (first_ < stencil / 2) return crossing();
    // Here a position is a node number, counted from the middle of the stencil.
    std::array<double, points> coefficients{};
    for (int k = 0; k < points; ++k)
      for (int n = 0; n < points; ++n)
        coefficients[n] += (hold_[first_ + k] - stop_[first_ + k]) * cardinals[k][n];
    const Polynomial excess(coefficients);
    const double after = after_ - first_ - middle, kink = excess.root<0>(after - 1, after);

    std::array<double, terms> defects{};
    for (int k = terms; k >= 0; --k)
      for (int n = 0; n < terms; ++n)
        defects[n] = defects[n] * (after - kink) + defect_series[k][n];
    // The defects of `excess` times each power of the distance from the kink, and then from 0.
    const auto series = excess.taylor<points>(kink);
    std::array<double, points> moments{};
    for (int n = 0; n < points; ++n)
      for (int power = 0; power < points; ++power) moments[power] += series[n] * defects[power + n];
    for (int pass = 1; pass < points; ++pass)
      for (int power = points - 1; power >= pass; --power)
        moments[power] += kink * moments[power - 1];
    for (int k = 0; k < points; ++k)
      best[first_ + k] -= direction_ * std::inner_product(moments.begin(), moments.end(),
                                                          cardinals[k].begin(), 0.0);
    const bool is_even = first_ >= grid_.last_graded();
    return is_even ? grid_.node(after_) - (after - kink) * grid_.spacing : crossing();
  }

 private:
  const Grid& grid_;
  const double *stop_, *hold_;
  int rows_, after_, first_, direction_;
};

}  // namespace

void choose(const Grid& grid, int rows, double spread, const double* stop, const double* hold,
            double* best, StoppingSet& set) {
  set.clear();
  bool stopping = stop[0] <= hold[0] * (1 + noise);
  if (stopping) set.push_back({1, infinity});
  vectorised<take_minimum>(stop, hold, rows, best);
  double previous = 1;
  for (int i = 0; (i = vectorised<next_change>(stop, hold, i, rows, stopping)) < rows;) {
    stopping = !stopping;
    const Edge edge(grid, rows, stop, hold, i, stopping);
    const bool is_resolved = edge.cell_width() < 1.25 * spread;
    previous =
        std::max(previous, std::exp(is_resolved ? edge.resolve(best) : edge.from_vertex(spread)));
    if (stopping)
      set.push_back({previous, infinity});
    else
      set.back().high = previous;
  }
}

}  // namespace ultimax::recursion
