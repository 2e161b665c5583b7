// The continuous solver, for those that pose a problem to it. They need no other of its headers.
#pragma once

#include <atomic>
#include <cmath>
#include <mutex>
#include <type_traits>
#include <vector>

#include "continuous/dense_output.hpp"
#include "continuous/problem.hpp"
#include "continuous/refine.hpp"
#include "continuous/tangent.hpp"

namespace ultimax::continuous {

// A problem that is solved to a tolerance, and can be read at any date by several threads.
class SolvedProblem {
 public:
  SolvedProblem(Problem problem, double tol, const Execution& execution, const Tuning& tuning = {});
  ~SolvedProblem() { delete last_part_.load(); }

  const Problem& problem() const { return problem_; }
  const ExtrapolatedMarch& extrapolated() const { return extrapolated_; }
  double tol() const { return tol_; }
  bool on_target() const { return extrapolated_.error <= tol_; }

  // The march's dates, from 0 to the horizon.
  std::vector<double> times() const;

  // These two are for dates before the horizon. The slice gets the problem's own fields.
  void load(double date, Slice& slice, const Execution& execution) const;
  std::vector<StoppingSet> stopping_sets(double date) const;

 private:
  // The one that resolves this time left: itself, or one for the last part of the horizon, which is
  // solved when it is first needed.
  const SolvedProblem& resolving(double left, const Execution& execution) const;
  void load_at(double left, Slice& slice, const Execution& execution) const;

  // No thread waits for the lock, so none can be left waiting by a fork.
  template <class Use>
  std::invoke_result_t<Use, const Level&> with_level(double left, const Execution& execution,
                                                     Use use) const {
    const double s = std::sqrt(left);
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock)
      return use(dense_output_.at(s, execution));
    return use(DenseOutput(problem_, extrapolated_.march).at(s, execution));
  }

  Problem problem_;
  double tol_;
  ExtrapolatedMarch extrapolated_;
  std::vector<Break> breaks_;
  mutable std::atomic<const SolvedProblem*> last_part_ = nullptr;
  mutable std::mutex mutex_;
  mutable DenseOutput dense_output_{problem_, extrapolated_.march};
};

void check_tolerance(double tol);

}  // namespace ultimax::continuous
