// Richardson extrapolation of the paper's recursions to continuous time, at t = 0.
//
// With steps of length d, a value is off by c1 d + c2 d^(3/2) + c3 d^2 + ..., and so is the log of
// a boundary, once it is moved by the continuity correction 0.5826 sigma sqrt(d). Runs on n, n/2,
// n/4 and n/8 steps cancel those three terms. The series of a value fails within a few sigma
// sqrt(d) of a boundary, so the error is estimated point by point.
#pragma once

#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// Immutable, and safe to share between threads.
class Extrapolation {
 public:
  enum class Reading {
    stop_value,      // G
    value,           // V, with 1 <= V <= G
    error_estimate,  // the relative error of V
  };

  // `steps` is that of the finest run; the others' are rounded up. Too few for the model throw
  // std::invalid_argument, whose message says how many are needed.
  Extrapolation(const Model& model, double horizon, int steps = 200,
                const Execution& execution = {});

  // The steps of each run, the finest first.
  const std::vector<int>& steps() const { return steps_; }

  // The smallest a that stops, or infinity.
  double boundary(int regime = 0) const;
  const StoppingSet& stop_intervals(int regime = 0) const;

  double evaluate(Reading reading, double a, int regime = 0) const;
  // Many points at once. All spans have the same length.
  void evaluate(Reading reading, std::span<const double> a, std::span<const int> regime,
                std::span<double> result, const Execution& execution = {}) const;

 private:
  // A quantity's limit, and the relative change in it when the coarsest runs are left out.
  struct Limit {
    double value, without_one, without_two;
  };

  std::vector<Limit> limits_of(Quantity quantity, std::span<const double> a,
                               std::span<const int> regime) const;
  std::vector<Limit> best_values(std::span<const double> a, std::span<const int> regime) const;
  std::vector<double> error_estimates(std::span<const double> a, std::span<const int> regime) const;
  double step_deviation(int regime, int steps) const;
  StoppingSet with_narrow_wait(int regime) const;

  std::vector<int> steps_;
  std::vector<Solution> runs_;
  std::vector<StoppingSet> stopping_sets_;
  double grid_error_ = 0;
};

}  // namespace ultimax
