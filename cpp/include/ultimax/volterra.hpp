// One regime in continuous time, by the Volterra equation of du Toit & Peskir (Ann. Appl. Probab.
// 19(3), 2009). The boundary is marched back from the deadline, at a cost of O(steps^2).
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

namespace volterra {
struct Boundary;
}

// Immutable, and safe to share between threads. `a` is the running maximum over the price.
class VolterraSolution {
 public:
  const Model& model() const { return model_; }
  double horizon() const { return horizon_; }
  // The solver's nodes, from 0 to the horizon. They are uniform in the root of the time left.
  std::vector<double> times() const;

  double stop_value(double t, double a) const;
  double value(double t, double a) const;
  // It is best to sell when a is at least this. It may be infinite.
  double boundary(double t) const;

  // Many points at once. All spans have the same length, and every regime must be 0.
  void evaluate(Quantity quantity, std::span<const double> t, std::span<const double> a,
                std::span<const int> regime, std::span<double> result,
                const Execution& execution = {}) const;

 private:
  friend VolterraSolution solve_volterra(const Model&, double, int, const Execution&);
  VolterraSolution(Model model, double horizon, int steps);

  double remaining(double t) const;
  double evaluate(Quantity quantity, double t, double a) const;

  Model model_;
  double horizon_;
  int steps_;
  // Null when the rule is to sell at once, or to hold to the deadline.
  std::shared_ptr<const volterra::Boundary> boundary_;
};

// Throws std::invalid_argument.
VolterraSolution solve_volterra(const Model& model, double horizon, int steps = 200,
                                const Execution& execution = {});

}  // namespace ultimax
