// What a solver keeps of its work, so that a Solution can look at any time before the deadline.
#pragma once

#include <vector>

#include "solution/slice.hpp"
#include "ultimax/execution.hpp"

namespace ultimax {

namespace continuous {
class SolvedProblem;
}

class Surface {
 public:
  virtual ~Surface() = default;

  virtual std::vector<double> times() const = 0;

  // The date that a time stands for.
  virtual double date(double t) const = 0;

  // Makes `slice` that of a date. It is quickest when the slice holds a slightly later date.
  virtual void load(double date, Slice& slice, const Execution& execution) const = 0;

  virtual std::vector<StoppingSet> stopping_sets(double date) const = 0;

  virtual double error_estimate(const Execution& execution) const = 0;
  virtual bool on_target(const Execution& execution) const = 0;

  // G and V at the deadline, and the largest a at which they are known before it.
  virtual double at_deadline(double a) const { return a; }
  virtual double largest_ratio() const { return infinity; }

  // The marches, if this is the continuous solver's.
  virtual const continuous::SolvedProblem* solved() const { return nullptr; }
};

}  // namespace ultimax
