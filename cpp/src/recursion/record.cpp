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
      G_(step.model().regimes()),
      V_(step.model().regimes()),
      stopping_sets_(step.model().regimes()) {
  std::size_t values = 0;
  for (int left = steps; left > 0; left -= stride_) values += step.nodes_in_reach(left);
  for (int j = 0; j < step.model().regimes(); ++j) {
    G_[j].items.reserve(values);
    V_[j].items.reserve(values);
    stopping_sets_[j].ends.reserve(steps + 1);
  }
}

double Record::bytes(int regimes, int steps, int nodes) {
  // A stopping set is an index and an interval, in a vector that may be moving to twice its size.
  const double sets = 1.0 * steps * regimes;
  return sets * (sizeof(std::size_t) + 3 * sizeof(Interval)) +
         std::min(most_checkpoint_bytes, 2 * sizeof(double) * sets * nodes);
}

void Record::keep(int left, const double* values, Lists<double>& lists) const {
  if (checkpoint_before(left) == left) lists.add({values, values + step_.nodes_in_reach(left)});
}

void Record::keep_G(int left, int j, const double* G) { keep(left, G, G_[j]); }

void Record::keep_V(int left, int j, const double* V, const StoppingSet& set) {
  keep(left, V, V_[j]);
  stopping_sets_[j].add(set);
}

void Record::restore(int checkpoint, Slice& slice) const {
  if (slice.z.empty() || checkpoint == 0) slice = step_.at_deadline();
  if (checkpoint == 0) return;
  const int index = (checkpoint - 1) / stride_;
  for (int j = 0; j < step_.model().regimes(); ++j) slice.set_rows(j, G_[j][index], V_[j][index]);
}

StoppingSet Record::stopping_set(int left, int j) const {
  const auto set = stopping_sets_[j][left - 1];
  return {set.begin(), set.end()};
}

}  // namespace ultimax::recursion
