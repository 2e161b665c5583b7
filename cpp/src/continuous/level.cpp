#include "continuous/level.hpp"

#include <algorithm>
#include <cmath>

namespace ultimax::continuous {

std::span<const FreeBoundary> Level::edges_of(int regime) const {
  // Clang before 16 cannot compile the result of ranges::equal_range in GCC's library.
  return {std::ranges::lower_bound(edges, regime, {}, &FreeBoundary::regime),
          std::ranges::upper_bound(edges, regime, {}, &FreeBoundary::regime)};
}

double Level::speed(const FreeBoundary& edge, const Level& before, const FreeBoundary& then) const {
  return std::abs(stretch * edge.position - before.stretch * then.position) /
         (s * s - before.s * before.s);
}

bool Level::same_edges(const Level& other, int regime) const {
  return std::ranges::equal(edges_of(regime), other.edges_of(regime), {}, &FreeBoundary::direction,
                            &FreeBoundary::direction);
}

bool Level::same_shape(const Level& other, int regime, int regimes) const {
  const std::size_t peak = regime * (stopped.size() / regimes);
  return stopped[peak] == other.stopped[peak] && same_edges(other, regime);
}

std::vector<StoppingSet> Level::stopping_sets(int regimes) const {
  std::vector<StoppingSet> sets(regimes);
  for (int j = 0; j < regimes; ++j) {
    if (stopped[j * (stopped.size() / regimes)]) sets[j].push_back({1, infinity});
    for (const FreeBoundary& edge : edges_of(j)) {
      const double a = edge.on_break ? edge.on_break : std::exp(stretch * edge.position);
      if (edge.direction > 0)
        sets[j].push_back({a, infinity});
      else
        sets[j].back().high = a;
    }
    // A lone node that stops is a ripple of the mesh, in a regime with almost no volatility. At the
    // peak it is a set narrower than a cell, which matters because the price keeps coming back.
    // On a break it is the rule itself: sell on touching it.
    std::erase_if(sets[j], [&](Interval part) {
      return part.low == part.high && part.low > 1 &&
             std::ranges::count(edges_of(j), part.low, &FreeBoundary::on_break) == 0;
    });
  }
  return sets;
}

void Level::fill(Slice& slice, std::span<const double> nodes) const {
  const auto assign = [](std::vector<double>& to, std::span<const double> from, auto map) {
    to.resize(from.size());
    std::ranges::transform(from, to.begin(), map);
  };
  assign(slice.z, nodes, [this](double xi) { return stretch * xi; });
  assign(slice.stop, stop, [this](double u) { return base + u; });
  assign(slice.continuation, best, [this](double u) { return base + u; });
  slice.stopping_sets = stopping_sets(static_cast<int>(stop.size() / nodes.size()));
  slice.continuation_is_value = true;
}

}  // namespace ultimax::continuous
