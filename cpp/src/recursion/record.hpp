// What a solution keeps of the induction: the stopping sets of every date, and the values of only
// some, from which the others are computed again when asked for.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include "recursion/matrices.hpp"
#include "solution/slice.hpp"

namespace ultimax::recursion {

class Record {
 public:
  Record(const StepMatrices& step, int steps);

  // About the memory that it will take.
  static double bytes(int regimes, int steps, int nodes);

  // Each regime's dates must come in order. G and V, and the regimes, may come from many threads.
  void keep_G(int left, int j, const double* G);
  void keep_V(int left, int j, const double* V, const StoppingSet& set);

  // The latest date that is kept on the way to one with `left` steps left, or 0 for the deadline.
  int checkpoint_before(int left) const { return std::max(0, left - (left + offset_) % stride_); }
  void restore(int checkpoint, Slice& slice) const;

  StoppingSet stopping_set(int left, int j) const;

 private:
  // One regime's stopping sets, end to end. It has a cache line to itself, for its thread.
  struct alignas(64) Sets {
    std::vector<Interval> intervals;
    std::vector<std::size_t> ends{0};
  };

  // The place of G in a regime on a checkpoint's date, and then of V.
  std::array<std::span<double>, 2> rows(int checkpoint, int j) const;

  const StepMatrices& step_;
  int stride_, offset_;  // the offset makes the start a checkpoint
  std::vector<std::size_t> starts_;
  // One block, left unset: the threads that fill it share the cost of its fresh pages.
  std::unique_ptr<double[]> values_;
  std::vector<Sets> sets_;
};

}  // namespace ultimax::recursion
