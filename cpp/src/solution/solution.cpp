#include "ultimax/solution.hpp"

#include <algorithm>
#include <utility>

#include "solution/surface.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax {
namespace {

// Points are evaluated in batches of neighbouring dates, which share the work of loading slices.
constexpr std::size_t batch_size = 2048;

bool is_decision(Quantity quantity) {
  return quantity == Quantity::should_stop || quantity == Quantity::boundary;
}

// `at` is the place of the point before, which is often the same.
double read(const Slice& slice, Quantity quantity, double a, int regime, Slice::Place& at) {
  if (!is_decision(quantity) && at.a != a) at = slice.place(a);
  const StoppingSet& set = slice.stopping_sets[regime];
  switch (quantity) {
    case Quantity::stop_value:
      return slice.stop_value(at, regime);
    case Quantity::value:
      return slice.value(at, regime);
    case Quantity::continuation_value:
      return slice.continuation_value(at, regime);
    case Quantity::should_stop:
      return contains(set, a);
    case Quantity::boundary:
      break;
  }
  return set.empty() ? infinity : set.front().low;
}

}  // namespace

Solution::Solution(Model model, double horizon, std::shared_ptr<const Surface> surface)
    : model_(std::move(model)), horizon_(horizon), surface_(std::move(surface)) {}

std::vector<double> Solution::times() const { return surface_->times(); }

double Solution::error_estimate(const Execution& execution) const {
  return surface_->error_estimate(execution);
}

bool Solution::on_target(const Execution& execution) const {
  return surface_->on_target(execution);
}

double Solution::stop_value(double t, double a, int regime) const {
  return evaluate(Quantity::stop_value, t, a, regime);
}

double Solution::value(double t, double a, int regime) const {
  return evaluate(Quantity::value, t, a, regime);
}

double Solution::boundary(double t, int regime) const {
  return evaluate(Quantity::boundary, t, 1, regime);
}

StoppingSet Solution::stop_intervals(double t, int regime) const {
  check_regime(model_, regime);
  return stopping_sets(t)[regime];
}

std::vector<StoppingSet> Solution::stopping_sets(double t) const {
  const double date = surface_->date(checked_time(t, horizon_));
  if (date < horizon_) return surface_->stopping_sets(date);
  return std::vector<StoppingSet>(model_.regimes(), {{1, infinity}});
}

double Solution::evaluate(Quantity quantity, double t, double a, int regime) const {
  double result = 0;
  evaluate(quantity, {&t, 1}, {&a, 1}, {&regime, 1}, {&result, 1});
  return result;
}

void Solution::evaluate(Quantity quantity, std::span<const double> t, std::span<const double> a,
                        std::span<const int> regime, std::span<double> result,
                        const Execution& execution) const {
  const std::size_t count = result.size();
  if (t.size() != count || a.size() != count || regime.size() != count)
    reject("t, a, regime and result must have the same length");
  std::vector<std::pair<double, std::size_t>> by_date(count);
  for (std::size_t k = 0; k < count; ++k) {
    check_ratio(a[k]);
    check_regime(model_, regime[k]);
    by_date[k] = {surface_->date(checked_time(t[k], horizon_)), k};
  }
  if (!std::ranges::is_sorted(by_date)) std::ranges::sort(by_date);

  const auto batches = static_cast<std::ptrdiff_t>((count + batch_size - 1) / batch_size);
  parallel_for(execution, team_size(execution, batches / 2.0), batches,
               [&](std::ptrdiff_t batch, const Execution& within) {
                 Slice slice;
                 Slice::Place at{};
                 const std::size_t first = batch * batch_size;
                 for (std::size_t n = std::min(count, first + batch_size); n-- > first;) {
                   const auto [date, k] = by_date[n];
                   if (date == horizon_) {
                     result[k] = is_decision(quantity) ? 1 : a[k];
                     continue;
                   }
                   if (date != slice.date) {
                     within.report(0);
                     if (is_decision(quantity))
                       slice.stopping_sets = surface_->stopping_sets(date);
                     else
                       surface_->load(date, slice, within);
                     slice.date = date;
                     at = {};
                   }
                   result[k] = read(slice, quantity, a[k], regime[k], at);
                 }
               });
}

}  // namespace ultimax
