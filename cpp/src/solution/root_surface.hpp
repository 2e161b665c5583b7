// The change of model: reads a solution of the paper's problem for Y^p as that of the power mean
// for Y. Ratios and values are the p-th roots of the source's.
#pragma once

#include <cmath>
#include <memory>
#include <utility>

#include "solution/surface.hpp"

namespace ultimax {

class RootSurface final : public Surface {
 public:
  RootSurface(std::shared_ptr<const Surface> source, double p)
      : source_(std::move(source)), root_(1 / p) {}

  std::vector<double> times() const override { return source_->times(); }
  double date(double t) const override { return source_->date(t); }

  void load(double date, Slice& slice, const Execution& execution) const override {
    const auto kept = slice.source ? slice.source : std::make_shared<Slice>();
    source_->load(date, *kept, execution);
    slice = *kept;
    slice.source = kept;
    for (double& z : slice.z) z *= root_;
    slice.power = 1 / root_;
    slice.stopping_sets = stopping_sets(date);
  }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    std::vector<StoppingSet> sets = source_->stopping_sets(date);
    for (StoppingSet& set : sets)
      for (Interval& part : set) part = {std::pow(part.low, root_), std::pow(part.high, root_)};
    return sets;
  }

  double error_estimate(const Execution& execution) const override {
    return root_ * source_->error_estimate(execution);
  }
  bool on_target(const Execution& execution) const override {
    return source_->on_target(execution);
  }

 private:
  std::shared_ptr<const Surface> source_;
  double root_;
};

}  // namespace ultimax
