#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <utility>

#include "recursion/schedule.hpp"
#include "recursion/settings.hpp"
#include "solution/root_surface.hpp"
#include "solution/surface.hpp"
#include "support/checks.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax {
namespace recursion {
namespace {

constexpr double target_error = 1e-6;

class RecursionSurface final : public Surface {
 public:
  RecursionSurface(const Model& model, double horizon, int steps, const RecursionOptions& options,
                   const Execution& execution)
      : horizon_(horizon),
        steps_(steps),
        options_(options),
        step_(make_matrices(model, horizon, steps, options, 1, execution)),
        record_(step_, steps) {
    Slice slice = step_.at_deadline();
    march(step_, slice, 0, steps, execution, &record_);
  }

  std::vector<double> times() const override {
    std::vector<double> dates(steps_ + 1);
    for (int k = 0; k <= steps_; ++k) dates[k] = time_of(k);
    return dates;
  }

  double date(double t) const override { return time_of(index_of(t)); }

  void load(double date, Slice& slice, const Execution& execution) const override {
    const int wanted = steps_left(date), checkpoint = record_.checkpoint_before(wanted);
    int start = steps_left(slice.date);
    if (slice.z.empty() || start > wanted || start < checkpoint) {
      start = checkpoint;
      record_.restore(checkpoint, slice);
    }
    if (start < wanted) march(step_, slice, start, wanted, execution);
    slice.stopping_sets = stopping_sets(date);
    slice.date = date;
  }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    std::vector<StoppingSet> sets;
    for (int j = 0; j < step_.model().regimes(); ++j)
      sets.push_back(record_.stopping_set(steps_left(date), j));
    return sets;
  }

  double error_estimate(const Execution& execution) const override {
    if (error_ < 0) error_ = distance_to_coarser_grid(execution);
    return error_;
  }

  bool on_target(const Execution& execution) const override {
    const bool is_in_doubt = step_.grid().strained || sound_options() != options_;
    return !is_in_doubt || error_estimate(execution) <= target_error;
  }

 private:
  int index_of(double t) const { return next_date(t, horizon_, steps_); }
  int steps_left(double t) const { return steps_ - index_of(t); }
  double time_of(int k) const { return k == steps_ ? horizon_ : k * horizon_ / steps_; }

  RecursionOptions sound_options() const {
    return at_least_default(step_.model(), horizon_, steps_, options_);
  }

  // The error falls at least with the square of the spacing, so with half the square it is at most
  // the change. That is taken on dates that thin out from the deadline. Two solves would share the
  // error of a short grid or of a low order, so the other has neither.
  double distance_to_coarser_grid(const Execution& execution) const {
    RecursionOptions options = sound_options();
    options.grid_spacing = options_.grid_spacing;
    const StepMatrices other =
        make_matrices(step_.model(), horizon_, steps_, options, std::sqrt(2), execution);
    Slice theirs = other.at_deadline(), ours;
    double distance = 0;
    for (int done = 0, next; done < steps_; done = next) {
      next = std::min(steps_, done + 1 + done / 4);
      march(other, theirs, done, next, execution);
      load(time_of(steps_ - next), ours, execution);
      for (double z : theirs.z) {
        const Slice::Place there = theirs.place(std::exp(z)), here = ours.place(there.a);
        for (int j = 0; j < step_.model().regimes(); ++j)
          for (const auto read : {&Slice::stop_value, &Slice::continuation_value})
            distance =
                std::max(distance, std::abs((theirs.*read)(there, j) / (ours.*read)(here, j) - 1));
      }
    }
    return distance;
  }

  double horizon_;
  int steps_;
  RecursionOptions options_;
  StepMatrices step_;
  Record record_;
  mutable std::atomic<double> error_ = -1;
};

}  // namespace
}  // namespace recursion

Solution solve_recursion(const Model& model, double horizon, int steps,
                         const RecursionOptions& options, const Execution& execution) {
  return {model, horizon,
          std::make_shared<recursion::RecursionSurface>(model, horizon, steps, options, execution)};
}

Solution solve_recursion(const Model& model, double horizon, Power power, int steps,
                         const RecursionOptions& options, const Execution& execution) {
  const double p = power.value();
  if (p == 1) return solve_recursion(model, horizon, steps, options, execution);
  RecursionOptions raised = options;
  raised.grid_spacing *= p;
  if (options.grid_max > 1) raised.grid_max = std::pow(options.grid_max, p);
  const auto source = std::make_shared<recursion::RecursionSurface>(
      detail::model_of_power(model, horizon, power), horizon, steps, raised, execution);
  return {model, horizon, std::make_shared<RootSurface>(source, p), power};
}

}  // namespace ultimax
