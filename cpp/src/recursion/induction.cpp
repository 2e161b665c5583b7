#include "recursion/induction.hpp"

#include <algorithm>

#include "recursion/kink.hpp"

namespace ultimax::recursion {

void Induction::step_back(int left) {
  for (int j = 0; j < step_.model().regimes(); ++j) {
    step_G(left, j);
    step_V(left, j);
  }
}

// (2.6), the value of selling now:
//
//     G_n(t_{k-1}, a, j) = exp(q_jj delta) I_delta G_n(t_k, ., j)
//                          + sum over i != j of q_ji int_0^delta exp(q_jj r) I_r G_n(t_k, ., i) dr,
//
// where I_r is the integral against phi_r, with the weight exp((u + sigma) x - u^2 r / 2).
void Induction::step_G(int left, int j) {
  expect(step_.of_G(j), G(left - 1), left, j, room_of_G_, G(left)[j]);
  step_.level_off(G(left)[j], left);
  if (record_) record_->keep_G(left, j, G(left)[j]);
}

// (2.3), the value of waiting a step and then doing what is best:
//
//     V_n(t_{k-1}, a, j) = E[min(G_n, V_n)(t_k, a', j') | a, j].
//
// The paper estimates it by Monte Carlo. Here it has the two terms of (2.6), with the weight
// exp(u x - u^2 r / 2). So this step, too, ends at the first switch.
void Induction::step_V(int left, int j) {
  expect(step_.of_V(j), best(left - 1), left, j, room_of_V_, V_[j]);
  decide(left, j);
  if (record_) record_->keep_V(left, j, V_[j], stopping_sets_[j]);
}

// The two terms: no switch in the step, or a first switch to some regime i.
void Induction::expect(const Terms& terms, const Field& f, int left, int j, Field& room,
                       double* result) {
  sum_of_products(terms.no_switch, f[j], terms.first_switch, step_.after_switch(f, j, left, room),
                  step_.nodes_in_reach(left), result);
}

// The stopping set. V_n must wait a step, so it can exceed G_n: the set is where G_n <= V_n, and
// not only where they are equal.
void Induction::decide(int left, int j) {
  choose(step_.grid(), step_.nodes_in_reach(left), step_.spread(j), G(left)[j], V_[j],
         best(left)[j], stopping_sets_[j]);
  step_.level_off(best(left)[j], left);
  // At mu = sigma^2 the gain from waiting is positive, but far out it is below rounding.
  if (step_.model().never_sells_early(j)) stopping_sets_[j].clear();
}

Induction::Induction(const StepMatrices& step, const Slice& start, int left, int dates_of_G,
                     Record* record)
    : step_(step),
      record_(record),
      V_(step.make_field()),
      room_of_G_(step.make_field()),
      room_of_V_(step.make_field()),
      stopping_sets_(step.model().regimes()) {
  for (int date = 0; date < dates_of_G; ++date) G_.push_back(step.make_field());
  for (int date = 0; date < 2; ++date) best_.push_back(step.make_field());
  for (int j = 0; j < step.model().regimes(); ++j) {
    std::ranges::copy(start.row(start.stop, j), G(left)[j]);
    std::ranges::copy(start.row(start.continuation, j), V_[j]);
    step.level_off(G(left)[j], left);
    decide(left, j);
  }
}

void Induction::finish(int left, Slice& slice) const {
  const std::size_t known = step_.nodes_in_reach(left);
  for (int j = 0; j < step_.model().regimes(); ++j)
    slice.set_rows(j, {G_[left % G_.size()][j], known}, {V_[j], known});
  slice.stopping_sets = stopping_sets_;
}

}  // namespace ultimax::recursion
