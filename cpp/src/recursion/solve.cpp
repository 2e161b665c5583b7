#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <memory>
#include <utility>

#include "recursion/stepper.hpp"
#include "solution/root_surface.hpp"
#include "solution/surface.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax {
namespace recursion {
namespace {

constexpr double target_error = 1e-6;
constexpr int default_order = 4, highest_order = 20;

// Dates between those kept are computed again when asked for.
constexpr double checkpoint_bytes = 64e6;

Stepper make_stepper(const Model& model, double horizon, int steps, const RecursionOptions& options,
                     double coarsening, const Execution& execution) {
  check_horizon(model, horizon);
  check_count("steps", steps, 1, limits::recursion_steps);
  const int order = options.quadrature_order == 0 ? default_order : options.quadrature_order;
  check_count("quadrature_order", order, 1, highest_order);
  for (int j = 0; j < model.regimes(); ++j) {
    const double deviations =
        std::abs(model.log_drift(j)) * std::sqrt(horizon / steps) / model.volatility(j);
    if (deviations > limits::step_drift)
      reject("volatility is too small next to the drift in regime ", j, ": a step drifts ",
             std::round(deviations), " standard deviations, above the limit of ",
             limits::step_drift, ". Use more steps, or tol");
  }
  Grid grid = choose_grid(model, horizon, steps, options, coarsening);
  const double rows = 1.0 * steps * model.regimes();
  const double kept = 56 * rows + std::min(checkpoint_bytes, 16 * rows * grid.size);
  check_memory("steps", kept + grid.operator_bytes, "use fewer steps or regimes");
  return {model, horizon / steps, std::move(grid), order, execution};
}

class RecursionSurface final : public Surface {
 public:
  RecursionSurface(const Model& model, double horizon, int steps, const RecursionOptions& options,
                   const Execution& execution)
      : model_(model),
        horizon_(horizon),
        steps_(steps),
        options_(options),
        stepper_(make_stepper(model, horizon, steps, options, 1, execution)) {
    Slice slice = stepper_.at_deadline();
    const double slice_bytes = 2.0 * sizeof(double) * slice.stop.size();
    // Writing a slice to fresh memory costs more than a step, so a long march keeps few.
    stride_ = static_cast<int>(
        std::ceil(std::max(steps * slice_bytes / checkpoint_bytes, std::min(steps / 100.0, 64.0))));
    checkpoints_.reserve(2 * slice.stop.size() * ((steps - 1) / stride_ + 1));
    set_ends_.reserve(std::size_t{1} * steps * model.regimes() + 1);
    int left = steps;
    stepper_.march(slice, 0, steps, execution, [&](const Slice& reached) {
      for (const StoppingSet& set : reached.stopping_sets) {
        intervals_.insert(intervals_.end(), set.begin(), set.end());
        set_ends_.push_back(intervals_.size());
      }
      if (--left % stride_ != 0) return;
      checkpoints_.insert(checkpoints_.end(), reached.stop.begin(), reached.stop.end());
      checkpoints_.insert(checkpoints_.end(), reached.hold.begin(), reached.hold.end());
    });
  }

  std::vector<double> times() const override {
    std::vector<double> dates(steps_ + 1);
    for (int k = 0; k <= steps_; ++k) dates[k] = time_of(k);
    return dates;
  }

  double date(double t) const override { return time_of(index_of(t)); }

  void load(double date, Slice& slice, const Execution& execution) const override {
    const int wanted = index_of(date);
    const int kept = std::min(steps_, (wanted + stride_ - 1) / stride_ * stride_);
    int start = index_of(slice.date);
    if (slice.z.empty() || start < wanted || start > kept) {
      start = kept;
      if (slice.z.empty() || kept == steps_) slice = stepper_.at_deadline();
      if (kept < steps_) {
        const std::size_t size = slice.stop.size();
        const double* saved = &checkpoints_[checkpoints_.size() - 2 * size * (kept / stride_ + 1)];
        std::copy_n(saved, size, slice.stop.begin());
        std::copy_n(saved + size, size, slice.hold.begin());
      }
    }
    stepper_.march(slice, steps_ - start, steps_ - wanted, execution);
    slice.stopping_sets = stopping_sets(date);
    slice.date = date;
  }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    const std::size_t m = model_.regimes(), first = (steps_ - 1 - index_of(date)) * m;
    std::vector<StoppingSet> sets;
    for (std::size_t k = first; k < first + m; ++k)
      sets.emplace_back(intervals_.begin() + set_ends_[k], intervals_.begin() + set_ends_[k + 1]);
    return sets;
  }

  double error_estimate(const Execution& execution) const override {
    if (error_ < 0) error_ = distance_to_coarser_grid(execution);
    return error_;
  }

  bool on_target(const Execution& execution) const override {
    return !stepper_.grid().strained || error_estimate(execution) <= target_error;
  }

 private:
  int index_of(double t) const { return next_date(t, horizon_, steps_); }
  double time_of(int k) const { return k == steps_ ? horizon_ : k * horizon_ / steps_; }

  // The error falls at least with the square of the spacing, so with half the square it is at most
  // the change. That is taken on dates that thin out from the deadline.
  double distance_to_coarser_grid(const Execution& execution) const {
    RecursionOptions options = options_;
    options.quadrature_order = std::max(options.quadrature_order, default_order);
    const Stepper coarse = make_stepper(model_, horizon_, steps_, options, std::sqrt(2), execution);
    Slice theirs = coarse.at_deadline(), ours;
    double distance = 0;
    for (int done = 0, next; done < steps_; done = next) {
      next = std::min(steps_, done + 1 + done / 4);
      coarse.march(theirs, done, next, execution);
      load(time_of(steps_ - next), ours, execution);
      for (double z : theirs.z) {
        const Slice::Place there = theirs.place(std::exp(z)), here = ours.place(there.a);
        for (int j = 0; j < model_.regimes(); ++j)
          for (const auto read : {&Slice::stop_value, &Slice::continuation_value})
            distance =
                std::max(distance, std::abs((theirs.*read)(there, j) / (ours.*read)(here, j) - 1));
      }
    }
    return distance;
  }

  Model model_;
  double horizon_;
  int steps_;
  RecursionOptions options_;
  Stepper stepper_;
  int stride_ = 1;
  // All three run from the last date before the deadline back to the start.
  std::vector<double> checkpoints_;
  std::vector<Interval> intervals_;
  std::vector<std::size_t> set_ends_{0};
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

double detail::step_kernel_rate(const Model& model, double horizon, int steps, int repeats) {
  const auto stepper = recursion::make_stepper(model, horizon, steps, {}, 1, {});
  const auto start = std::chrono::steady_clock::now();
  stepper.multiply_only(repeats);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  return stepper.flops() * repeats / seconds.count();
}

}  // namespace ultimax
