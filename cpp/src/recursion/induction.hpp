// The backward inductions of Liu & Privault (arXiv 1702.02232): G_n by (2.6), V_n by (2.3), and the
// stopping set G_n <= V_n. A date is named by the steps that are `left` from it to the deadline, so
// the paper's t_k has n - k, and the induction counts up.
#pragma once

#include <vector>

#include "recursion/field.hpp"
#include "recursion/matrices.hpp"
#include "recursion/record.hpp"
#include "solution/slice.hpp"

namespace ultimax::recursion {

class Induction {
 public:
  // Starts from a slice with `left` steps left. G_n is kept on its last `dates_of_G` dates, at
  // least two. Each date that is reached goes to the record, unless that is null.
  Induction(const StepMatrices& step, const Slice& start, int left, int dates_of_G, Record* record);

  // One step back, in every regime.
  void step_back(int left);

  // Its parts, in regime j. Each needs its own recursion on the date after, in all regimes.
  void step_G(int left, int j);
  // This one also needs G_n on its own date, in regime j.
  void step_V(int left, int j);

  // Writes out the last date that was reached.
  void finish(int left, Slice& slice) const;

 private:
  void expect(const Terms& terms, const Field& f, int left, int j, Field& room, double* result);
  void decide(int left, int j);

  Field& G(int left) { return G_[left % G_.size()]; }
  Field& best(int left) { return best_[left % 2]; }

  const StepMatrices& step_;
  Record* record_;
  std::vector<Field> G_;
  Field V_;
  std::vector<Field> best_;  // min(G_n, V_n)
  Field room_of_G_, room_of_V_;
  std::vector<StoppingSet> stopping_sets_;
};

}  // namespace ultimax::recursion
