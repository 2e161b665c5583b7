#include "recursion/kink.hpp"

#include <algorithm>
#include <array>
#include <cmath>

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

// Takes the minimum from `begin` on, up to the first node where the decision is clearly not
// `stopping`, and returns that node.
ULTIMAX_INLINE int scan(const double* stop, const double* hold, double* best, int begin, int size,
                        bool stopping) {
  const double sign = stopping ? 1 : -1;
  for (int first = begin / tile * tile; first < size; first += tile) {
    long long changes = 0;
#pragma omp simd reduction(+ : changes)
    for (int i = first; i < first + tile; ++i) {
      best[i] = stop[i] < hold[i] ? stop[i] : hold[i];
      changes += sign * (stop[i] - hold[i]) > noise * stop[i];
    }
    if (changes == 0) continue;
    for (int i = std::max(first, begin); i < first + tile; ++i)
      if (sign * (stop[i] - hold[i]) > noise * stop[i]) return i;
  }
  return size;
}

// For each n, the integral of t^n over t > 0 less its sum over t = offset, offset + 1, ... in the
// sense of Euler and Maclaurin: B_{n+1}(offset) / (n + 1), by the Bernoulli polynomials'
// recurrence.
std::array<double, 2 * points - 1> sum_defects(double offset) {
  std::array<double, 2 * points> bernoulli{1.0};
  std::array<double, 2 * points - 1> defects;
  double power = 1;
  for (int n = 1; n < 2 * points; ++n) {
    power *= offset;
    double lower = 0, binomial = 1;
    for (int k = 0; k < n; ++k) {
      lower += binomial * bernoulli[k];
      binomial *= (n + 1.0 - k) / (k + 1);
    }
    bernoulli[n] = power - lower / (n + 1);
    defects[n - 1] = bernoulli[n] / n;
  }
  return defects;
}

// A free boundary, between nodes `after - 1` and `after`. Positions are node numbers.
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
        direction_(stops_after ? 1 : -1) {
    for (int i = first_; i < first_ + points; ++i) excess_.add(i, hold[i] - stop[i]);
    crossing_ = excess_.root<0>(after - 1, after);
  }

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

  // A row sums smooth weights times min(stop, hold) over the nodes, as a trapezoid rule would. Its
  // error at the kink is a combination of the weights nearby, so it can be paid back at those
  // nodes.
  void correct(double* best) const {
    // The first nodes have the uneven weights of an end, and cells too small to matter.
    if (first_ < stencil / 2) return;
    const auto defects = sum_defects(after_ - crossing_);
    const auto series = excess_.taylor<points>(crossing_);
    std::array<double, points> moments{};
    for (int power = 0; power < points; ++power)
      for (int n = 0; n < points; ++n) moments[power] += series[n] * defects[power + n];
    for (int node = first_; node < first_ + points; ++node) {
      Polynomial cardinal;
      for (int i = first_; i < first_ + points; ++i) cardinal.add(i, i == node);
      const auto shape = cardinal.taylor<points>(crossing_);
      for (int power = 0; power < points; ++power)
        best[node] -= direction_ * shape[power] * moments[power];
    }
  }

 private:
  const Grid& grid_;
  const double *stop_, *hold_;
  int rows_, after_, first_, direction_;
  Polynomial excess_;
  double crossing_;
};

}  // namespace

void choose(const Grid& grid, int rows, double spread, const double* stop, const double* hold,
            double* best, StoppingSet& set) {
  set.clear();
  bool stopping = stop[0] <= hold[0] * (1 + noise);
  if (stopping) set.push_back({1, infinity});
  std::vector<Edge> resolved;
  double previous = 1;
  for (int i = 0; (i = vectorised<scan>(stop, hold, best, i, rows, stopping)) < rows;) {
    stopping = !stopping;
    const Edge edge(grid, rows, stop, hold, i, stopping);
    const bool is_resolved = edge.cell_width() < 1.25 * spread;
    if (is_resolved) resolved.push_back(edge);
    previous =
        std::max(previous, std::exp(is_resolved ? edge.crossing() : edge.from_vertex(spread)));
    if (stopping)
      set.push_back({previous, infinity});
    else
      set.back().high = previous;
  }
  for (const Edge& edge : resolved) edge.correct(best);
}

}  // namespace ultimax::recursion
