#include "recursion/matrices.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "recursion/assemble.hpp"
#include "support/parallel.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

// Assembling this many entries takes about as long as it takes to start a thread.
constexpr double dense_entries_per_thread = 2e4;

// With this many switches expected in a step, the chance of none is below 1e-86.
constexpr double surely_switches = 200;
// With this few, the switch term is lost in rounding, and its entries could underflow.
constexpr double never_switches = 1e-86;

// A tile's sums stay in registers while the regimes pass.
ULTIMAX_INLINE void mix(std::span<const Jump> jumps, const Field& f, int nodes, double* mean) {
  for (int first = 0; first < nodes; first += tile) {
    std::array<double, tile> sum{};
    for (const Jump& jump : jumps) {
      const double* values = f[jump.to] + first;
#pragma omp simd
      for (int i = 0; i < tile; ++i) sum[i] += jump.chance * values[i];
    }
#pragma omp simd
    for (int i = 0; i < tile; ++i) mean[first + i] = sum[i];
  }
}

}  // namespace

StepMatrices::StepMatrices(const Model& model, double horizon, int steps, Grid grid,
                           const KernelRules& rules, const Execution& execution)
    : model_(model),
      step_(horizon / steps),
      grid_(std::move(grid)),
      of_G_(model.regimes()),
      of_V_(model.regimes()),
      jumps_(model.regimes()) {
  for (int j = 0; j < model.regimes(); ++j)
    for (int i = 0; i < model.regimes(); ++i)
      if (model.rate(j, i) > 0) jumps_[j].push_back({i, model.rate(j, i) / model.exit_rate(j)});

  double dense_entries = 0;
  for (int j = 0; j < model.regimes(); ++j)
    dense_entries += std::pow(grid_.cell(kernel_scales(model, j, step_, Ending::at_date).rise), 2);
  const Execution quiet{execution.threads, [&](double) { execution.report(0); }};
  parallel_for(quiet, team_size(execution, dense_entries / dense_entries_per_thread),
               2 * model.regimes(), [&](std::ptrdiff_t task, const Execution& within) {
                 const int j = static_cast<int>(task / 2);
                 const bool stays = task % 2 == 0;
                 const double switches = model.exit_rate(j) * step_;
                 if (stays ? switches > surely_switches : switches < never_switches) return;
                 const Kernel kernel(model, j, step_, stays ? Ending::at_date : Ending::at_switch,
                                     rules);
                 auto [for_G, for_V] = assemble(kernel, grid_, rules.position, within);
                 const auto term = stays ? &Terms::no_switch : &Terms::first_switch;
                 of_G_[j].*term = std::move(for_G);
                 of_V_[j].*term = std::move(for_V);
               });

  int least_nodes = 0;
  for (const auto* all : {&of_G_, &of_V_})
    for (const Terms& terms : *all)
      for (const Band* band : {&terms.no_switch, &terms.first_switch}) {
        if (band->empty()) continue;
        const int length = (band->end_column(grid_.size) / tile + 1) * tile;
        overhang_ = std::max(overhang_, length - grid_.size);
        least_nodes =
            std::max({least_nodes, band->dense_rows(), band->end_column(band->dense_rows())});
      }

  // A tile's worth of nodes is spare, since a stencil spreads farther than a step that is shorter
  // than a cell.
  const auto tiles_in_reach = [&](int left) {
    return std::max(least_nodes, grid_.cell(grid_.extent * reach(model_, left * step_)) + tile) /
               tile +
           1;
  };
  for (int low = 0; std::ssize(reached_at_) < grid_.size / tile; reached_at_.push_back(low))
    for (int high = steps + 2; low < high;) {
      const int middle = (low + high) / 2;
      if (tiles_in_reach(middle) > std::ssize(reached_at_))
        high = middle;
      else
        low = middle + 1;
    }
}

double StepMatrices::spread(int regime) const {
  return model_.volatility(regime) * std::sqrt(step_);
}

double StepMatrices::products(int regime, int nodes) const {
  double count = 0;
  for (const Terms* terms : {&of_G_[regime], &of_V_[regime]})
    count += terms->no_switch.products(nodes) + terms->first_switch.products(nodes);
  return count;
}

int StepMatrices::nodes_in_reach(int left) const {
  return tile * static_cast<int>(std::ranges::upper_bound(reached_at_, left) - reached_at_.begin());
}

Slice StepMatrices::at_deadline() const {
  Slice slice;
  for (int i = 0; i < grid_.size; ++i) slice.z.push_back(grid_.node(i));
  slice.stop.assign(slice.z.size() * model_.regimes(), 1.0);
  slice.continuation = slice.stop;
  slice.stopping_sets.resize(model_.regimes());
  return slice;
}

void StepMatrices::level_off(double* row, int left) const {
  const int known = nodes_in_reach(left);
  std::fill(row + known, row + nodes_in_reach(left + 1) + overhang_, row[known - 1]);
}

const double* StepMatrices::after_switch(const Field& f, int j, int left, Field& room) const {
  const std::vector<Jump>& jumps = jumps_[j];
  if (jumps.size() <= 1) return jumps.empty() ? nullptr : f[jumps.front().to];
  vectorised<mix>(jumps, f, nodes_in_reach(left) + overhang_, room[j]);
  return room[j];
}

}  // namespace ultimax::recursion
