// What a solver returns: G, V and the stopping set as functions of (t, a, regime), where a is the
// running maximum over the price. A solution is immutable, and safe to share between threads.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/power.hpp"

namespace ultimax {

// A closed range of a. `high` may be infinite.
struct Interval {
  double low, high;
};

// Disjoint intervals, in rising order.
using StoppingSet = std::vector<Interval>;

enum class Quantity {
  stop_value,          // G
  value,               // V
  continuation_value,  // the paper's V_n, which waits at least one step
  should_stop,         // 1 or 0
  boundary,            // the smallest a that stops, or infinity; it ignores a
};

class Surface;

class Solution {
 public:
  Solution(Model model, double horizon, std::shared_ptr<const Surface> surface, Power power = {});

  const Model& model() const { return model_; }
  double horizon() const { return horizon_; }
  // G and V are power means with this exponent.
  Power power() const { return power_; }
  // The solver's own dates, from 0 to the horizon.
  std::vector<double> times() const;

  // The largest relative error of G and V, at any t, a and regime. The recursion measures it when
  // first asked, against its own exact values rather than their limit.
  double error_estimate(const Execution& execution = {}) const;
  // False when the solver could not reach the accuracy that it aimed at.
  bool on_target(const Execution& execution = {}) const;

  double stop_value(double t, double a, int regime = 0) const;
  double value(double t, double a, int regime = 0) const;
  double boundary(double t, int regime = 0) const;

  StoppingSet stop_intervals(double t, int regime = 0) const;
  // The stopping set of each regime.
  std::vector<StoppingSet> stopping_sets(double t) const;

  // Many points at once, in any order. All spans have the same length.
  void evaluate(Quantity quantity, std::span<const double> t, std::span<const double> a,
                std::span<const int> regime, std::span<double> result,
                const Execution& execution = {}) const;

  // For the library's own use.
  const Surface& surface() const { return *surface_; }

 private:
  double evaluate(Quantity quantity, double t, double a, int regime) const;

  class LastSlice;

  Model model_;
  double horizon_;
  Power power_;
  std::shared_ptr<const Surface> surface_;
  std::shared_ptr<LastSlice> last_slice_;
};

}  // namespace ultimax
