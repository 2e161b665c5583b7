#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/closed_form.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/volterra.hpp"
#include "volterra/boundary.hpp"

namespace ultimax {

VolterraSolution solve_volterra(const Model& model, double horizon, int steps,
                                const Execution& execution) {
  if (model.regimes() != 1)
    reject("model has ", model.regimes(),
           " regimes, but the Volterra equation holds for one regime only: use solve");
  check_horizon(model, horizon);
  check_count("steps", steps, 1, limits::volterra_steps);
  check_count("threads", execution.threads, 0, limits::threads);
  VolterraSolution solution(model, horizon, steps);
  if (model.drift(0) > 0 && !model.never_sells_early(0))
    solution.boundary_ = std::make_shared<volterra::Boundary>(volterra::march(
        model.drift(0) / model.variance(0), model.variance(0) * horizon, steps, execution));
  return solution;
}

VolterraSolution::VolterraSolution(Model model, double horizon, int steps)
    : model_(std::move(model)), horizon_(horizon), steps_(steps) {}

std::vector<double> VolterraSolution::times() const {
  std::vector<double> times(steps_ + 1);
  for (int k = 0; k <= steps_; ++k) {
    const double share = static_cast<double>(k) / steps_;
    times[k] = horizon_ * share * (2 - share);
  }
  return times;
}

double VolterraSolution::remaining(double t) const { return horizon_ - checked_time(t, horizon_); }

double VolterraSolution::stop_value(double t, double a) const {
  return closed_form_stop_value(model_, remaining(t), a);
}

double VolterraSolution::value(double t, double a) const {
  const double stop = stop_value(t, a), left = remaining(t);
  if (a >= boundary(t)) return stop;
  if (!boundary_) return std::min(stop, closed_form_hold_value(model_, left, a));
  return stop + std::min(0.0, boundary_->loss(model_.volatility(0) * std::sqrt(left), std::log(a)));
}

double VolterraSolution::boundary(double t) const {
  const double left = remaining(t);
  if (boundary_) return std::exp((*boundary_)(model_.volatility(0) * std::sqrt(left)));
  return left > 0 && model_.drift(0) > 0 ? std::numeric_limits<double>::infinity() : 1;
}

double VolterraSolution::evaluate(Quantity quantity, double t, double a) const {
  switch (quantity) {
    case Quantity::stop_value:
      return stop_value(t, a);
    case Quantity::value:
    case Quantity::continuation_value:  // in continuous time, waiting an instant changes nothing
      return value(t, a);
    case Quantity::should_stop:
      return a >= boundary(t);
    case Quantity::boundary:
      break;
  }
  return boundary(t);
}

void VolterraSolution::evaluate(Quantity quantity, std::span<const double> t,
                                std::span<const double> a, std::span<const int> regime,
                                std::span<double> result, const Execution& execution) const {
  const std::size_t count = result.size();
  if (t.size() != count || a.size() != count || regime.size() != count)
    reject("t, a, regime and result must have the same length");
  // Checked in order first, so that the error reported does not depend on the threads.
  for (std::size_t k = 0; k < count; ++k) {
    execution.report_sometimes(k);
    checked_time(t[k], horizon_);
    check_ratio(a[k]);
    check_regime(model_, regime[k]);
  }
  // V is an integral, and the rest are formulas.
  const std::size_t batch_size = quantity == Quantity::value ? 32 : 4096;
  const auto batches = static_cast<std::ptrdiff_t>((count + batch_size - 1) / batch_size);
  parallel_for(execution, team_size(execution, batches / 2.0), batches, [&](std::ptrdiff_t batch) {
    const std::size_t first = batch * batch_size;
    for (std::size_t k = first; k < std::min(count, first + batch_size); ++k)
      result[k] = evaluate(quantity, t[k], a[k]);
  });
}

}  // namespace ultimax
