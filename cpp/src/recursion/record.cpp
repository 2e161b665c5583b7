#include "recursion/record.hpp"

#include <cmath>

namespace ultimax::recursion {
namespace {

constexpr double most_checkpoint_bytes = 64e6;

// Writing a date to fresh memory costs more than a step, so a long induction keeps few.
int stride(int regimes, int steps, int nodes) {
  const double all_bytes = 2.0 * sizeof(double) * regimes * nodes * steps;
  return static_cast<int>(
      std::ceil(std::max(all_bytes / most_checkpoint_bytes, std::min(steps / 100.0, 64.0))));
}

}  // namespace

Record::Record(const StepMatrices& step, int steps)
    : step_(step),
      stride_(stride(step.model().regimes(), steps, step.grid().size)),
      offset_(stride_ - 1 - (steps - 1) % stride_),
      sets_(step.model().regimes()) {
  std::size_t size = 0;
  for (int left = stride_ - offset_; left <= steps; left += stride_) {
    starts_.push_back(size);
    size += 2 * sets_.size() * step.nodes_in_reach(left);
  }
  values_.reset(new double[size]);
  for (Sets& sets : sets_) sets.ends.reserve(steps + 1);
}

double Record::bytes(int regimes, int steps, int nodes) {
  // A stopping set is an index and an interval, in a vector that may be moving to twice its size.
  const double sets = 1.0 * steps * regimes;
  return sets * (sizeof(std::size_t) + 3 * sizeof(Interval)) +
         std::min(most_checkpoint_bytes, 2 * sizeof(double) * sets * nodes);
}

std::array<std::span<double>, 2> Record::rows(int checkpoint, int j) const {
  const std::size_t nodes = step_.nodes_in_reach(checkpoint);
  double* const G = &values_[starts_[(checkpoint - 1) / stride_] + j * nodes];
  return {std::span(G, nodes), std::span(G + sets_.size() * nodes, nodes)};
}

void Record::keep_G(int left, int j, const double* G) {
  if (checkpoint_before(left) != left) return;
  const auto row = rows(left, j).front();
  std::copy_n(G, row.size(), row.begin());
}

void Record::keep_V(int left, int j, const double* V, const StoppingSet& set) {
  Sets& sets = sets_[j];
  for (Interval part : set) sets.intervals.push_back(part);
  sets.ends.push_back(sets.intervals.size());
  if (checkpoint_before(left) != left) return;
  const auto row = rows(left, j).back();
  std::copy_n(V, row.size(), row.begin());
}

void Record::restore(int checkpoint, Slice& slice) const {
  if (slice.z.empty() || checkpoint == 0) slice = step_.at_deadline();
  if (checkpoint == 0) return;
  for (int j = 0; j < step_.model().regimes(); ++j) {
    const auto [G, V] = rows(checkpoint, j);
    slice.set_rows(j, G, V);
  }
}

StoppingSet Record::stopping_set(int left, int j) const {
  const auto& [intervals, ends] = sets_[j];
  return {intervals.begin() + ends[left - 1], intervals.begin() + ends[left]};
}

}  // namespace ultimax::recursion
