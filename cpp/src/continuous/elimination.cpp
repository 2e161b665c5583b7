#include "continuous/elimination.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "continuous/twisted.hpp"
#include "numerics/vectors.hpp"

namespace ultimax::continuous {
namespace {

// The number of nodes up to the last that is free.
int end_of_free(const std::uint8_t* pinned, int nodes) {
  while (nodes >= 8 && std::ranges::equal(std::span(pinned + nodes - 8, 8),
                                          std::array<std::uint8_t, 8>{1, 1, 1, 1, 1, 1, 1, 1}))
    nodes -= 8;
  while (nodes > 0 && pinned[nodes - 1]) --nodes;
  return nodes;
}

}  // namespace

Elimination::Elimination(int regimes, int nodes)
    : factors_(new double[twisted_storage(regimes, nodes)]),
      known_(nodes),
      inflow_(std::size_t{1} * regimes * nodes) {
  free_regimes_.reserve(regimes);
}

void Elimination::solve(const Equations& equations, const std::uint8_t* pinned, const double* right,
                        double* u, Changed changed) {
  const int n = equations.nodes;
  std::size_t count = 0;
  int end = 0;
  for (int j = 0; j < equations.regimes; ++j) {
    const int own_end = end_of_free(pinned + std::size_t{1} * j * n, n);
    if (own_end == 0) continue;
    end = std::max(end, own_end);
    if (count == free_regimes_.size()) free_regimes_.push_back(-1);
    if (std::exchange(free_regimes_[count++], j) != j) changed = Changed::all();
  }
  if (count < free_regimes_.size()) changed = Changed::all();
  free_regimes_.resize(count);
  // The sweeps start from a pinned node, or from the last. A node to spare lets an edge move.
  if (changed.last == Changed::beyond || std::min(end, n - 1) > 2 * middle_) {
    middle_ = std::min(end + 2, n) / 2;
    changed = Changed::all();
  }
  sweep(equations, pinned, right, u, changed, true);
}

void Elimination::solve_again(const Equations& equations, const std::uint8_t* pinned,
                              const double* right, double* u, Changed changed) {
  sweep(equations, pinned, right, u, changed, false);
}

void Elimination::sweep(const Equations& equations, const std::uint8_t* pinned, const double* right,
                        double* u, Changed changed, bool factors) {
  const int n = equations.nodes, m = static_cast<int>(free_regimes_.size());
  if (m < equations.regimes || 2 * middle_ + 1 < n) std::copy_n(right, inflow_.size(), u);
  if (m == 0) return;
  // The regimes that are left out are known, and move to the right side.
  for (int j : free_regimes_) {
    if (m == equations.regimes || changed.last < Changed::beyond) break;
    std::ranges::fill(known_, 0);
    for (int l = 0; l < equations.regimes; ++l)
      if (!std::ranges::binary_search(free_regimes_, l))
        add_scaled(equations.coupling[j * equations.regimes + l], right + std::size_t{1} * l * n,
                   known_.data(), n);
    equations.average(j, known_.data(), &inflow_[std::size_t{1} * j * n]);
  }
  const int first = std::clamp(std::min(changed.first, 2 * middle_ - 1 - changed.last), 0, middle_);
  twisted_sweeps({equations, free_regimes_, pinned, right,
                  m < equations.regimes ? inflow_.data() : nullptr, u, factors_.get(), first,
                  middle_, factors});
  // Fitted to times on x86-64 with AVX2.
  work_ += 60 + middle_ * (6 + 1.7 * m * m) + factors * (middle_ - first) * (5 + 3.0 * m * m * m);
}

}  // namespace ultimax::continuous
