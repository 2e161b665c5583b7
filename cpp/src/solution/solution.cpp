#include "ultimax/solution.hpp"

#include <algorithm>
#include <atomic>
#include <functional>
#include <utility>

#include "solution/surface.hpp"
#include "support/bulk.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax {
namespace {

// Points are evaluated in batches of neighbouring dates, which share the work of loading slices.
constexpr std::size_t batch_size = 2048;

// Reads points one by one. It is quickest when equal dates come together, the latest first.
class PointReader {
 public:
  PointReader(const Surface& surface, double horizon, Slice& slice, const Execution& execution)
      : surface_(surface), horizon_(horizon), slice_(slice), execution_(execution) {}

  double operator()(Quantity quantity, double date, double a, int regime) {
    if (quantity == Quantity::should_stop)
      return date == horizon_ || contains(stopping_sets(date)[regime], a);
    if (quantity == Quantity::boundary) {
      if (date == horizon_) return 1;
      const StoppingSet& set = stopping_sets(date)[regime];
      return set.empty() ? infinity : set.front().low;
    }
    if (date == horizon_) return surface_.at_deadline(a);
    move_to(date, a);
    if (quantity == Quantity::stop_value) return slice_.stop_value(place_, regime);
    if (quantity == Quantity::value) return slice_.value(place_, regime);
    return slice_.continuation_value(place_, regime);
  }

 private:
  // A decision needs no values, which can take far longer to load.
  const std::vector<StoppingSet>& stopping_sets(double date) {
    if (date == slice_.date) return slice_.stopping_sets;
    if (date != date_of_sets_) {
      execution_.report(0);
      sets_ = surface_.stopping_sets(date);
      date_of_sets_ = date;
    }
    return sets_;
  }

  void move_to(double date, double a) {
    if (date != slice_.date) {
      execution_.report(0);
      surface_.load(date, slice_, execution_);
      slice_.date = date;
    } else if (a == place_.a) {
      return;
    }
    place_ = slice_.place(a);
  }

  const Surface& surface_;
  double horizon_;
  Slice& slice_;
  const Execution& execution_;
  Slice::Place place_{};
  double date_of_sets_ = -1;
  std::vector<StoppingSet> sets_;
};

}  // namespace

// The slice that the last read left, since the next often wants the same date. A reader takes it
// away, so no thread waits for another, and neither a fork nor an exception leaves it half loaded.
class Solution::LastSlice {
 public:
  ~LastSlice() { delete kept_.load(); }

  std::unique_ptr<Slice> take() {
    Slice* const slice = kept_.exchange(nullptr);
    return slice ? std::unique_ptr<Slice>(slice) : std::make_unique<Slice>();
  }
  void keep(std::unique_ptr<Slice> slice) { delete kept_.exchange(slice.release()); }

 private:
  std::atomic<Slice*> kept_ = nullptr;
};

Solution::Solution(Model model, double horizon, std::shared_ptr<const Surface> surface, Power power)
    : model_(std::move(model)),
      horizon_(horizon),
      power_(power),
      surface_(std::move(surface)),
      last_slice_(std::make_shared<LastSlice>()) {}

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
  using Dated = std::pair<double, std::size_t>;  // a point's date, and its index
  auto dated = [&, date = 0.0, largest = surface_->largest_ratio()](std::size_t k) mutable {
    check_ratio(a[k]);
    if (a[k] > largest) reject("a is ", a[k], ", but for this loss it must be at most ", largest);
    check_regime(model_, regime[k]);
    if (k == 0 || t[k] != t[k - 1]) date = surface_->date(checked_time(t[k], horizon_));
    return Dated{date, k};
  };
  const auto read = [&](std::span<const Dated> points, const Execution& within) {
    std::unique_ptr<Slice> slice = last_slice_->take();
    PointReader reader(*surface_, horizon_, *slice, within);
    for (std::size_t n = points.size(); n-- > 0;) {
      const auto [date, k] = points[n];
      result[k] = reader(quantity, date, a[k], regime[k]);
    }
    last_slice_->keep(std::move(slice));
  };
  if (count == 1) {
    const Dated point = dated(0);
    return read({&point, 1}, execution);
  }

  auto by_date = filled(count, Dated{}, execution);
  for (std::size_t k = 0; k < count; ++k) {
    execution.report_sometimes(k);
    by_date[k] = dated(k);
  }
  sort_by(by_date, std::identity{}, execution);
  const auto batches = static_cast<std::ptrdiff_t>((count + batch_size - 1) / batch_size);
  parallel_for(execution, team_size(execution, batches / 2.0), batches,
               [&](std::ptrdiff_t batch, const Execution& within) {
                 const std::size_t first = batch * batch_size;
                 read({&by_date[first], std::min(batch_size, count - first)}, within);
               });
}

}  // namespace ultimax
