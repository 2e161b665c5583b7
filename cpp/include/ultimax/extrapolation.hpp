// Richardson extrapolation of the paper's recursions to continuous time, at t = 0.
//
// With steps of length d, a value is off by c1 d + c2 d^(3/2) + c3 d^2 + ..., and the log of a
// boundary by a series in d^(1/2), d and d^(3/2). Runs on n, n/2, n/4 and n/8 steps remove three
// terms of each. The series of a value fails within a few sigma sqrt(d) of a boundary, so the error
// is estimated point by point.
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
  struct Point {
    double stop_value;      // G
    double value;           // V, with 1 <= V <= G
    double error_estimate;  // of V, relative
  };

  // `steps` is that of the finest run; the others' are rounded up. Too few for the model throw
  // std::invalid_argument, whose message gives the fewest that will do.
  Extrapolation(const Model& model, double horizon, int steps = 200,
                const Execution& execution = {});

  // The steps of each run, the finest first.
  const std::vector<int>& steps() const { return steps_; }

  // The smallest a that stops, or infinity.
  double boundary(int regime = 0) const;
  const StoppingSet& stop_intervals(int regime = 0) const;

  Point at(double a, int regime = 0) const;
  // Many points at once. Both spans have the same length.
  std::vector<Point> at(std::span<const double> a, std::span<const int> regime,
                        const Execution& execution = {}) const;

 private:
  std::vector<int> steps_;
  std::vector<Solution> runs_;
  std::vector<StoppingSet> stopping_sets_;
};

}  // namespace ultimax
