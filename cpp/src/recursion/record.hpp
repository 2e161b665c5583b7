// What a solution keeps of the induction: the stopping sets of every date, and the values of only
// some, from which the others are computed again when asked for.
#pragma once

#include <algorithm>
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
  // Lists of unequal lengths, end to end. Each has a cache line to itself, for its thread.
  template <class Item>
  struct alignas(64) Lists {
    void add(std::span<const Item> list) {
      items.insert(items.end(), list.begin(), list.end());
      ends.push_back(items.size());
    }
    std::span<const Item> operator[](std::size_t k) const {
      return std::span(items).subspan(ends[k], ends[k + 1] - ends[k]);
    }
    std::vector<Item> items;
    std::vector<std::size_t> ends{0};
  };

  void keep(int left, const double* values, Lists<double>& lists) const;

  const StepMatrices& step_;
  int stride_, offset_;  // the offset makes the start a checkpoint
  std::vector<Lists<double>> G_, V_;
  std::vector<Lists<Interval>> stopping_sets_;
};

}  // namespace ultimax::recursion
