#include "recursion/kernel.hpp"

#include <algorithm>
#include <cmath>

namespace ultimax::recursion {
namespace {

// The integral of exp(rate r) over the step.
double integrated_growth(double rate, double step) {
  return rate == 0 ? step : std::expm1(rate * step) / rate;
}

}  // namespace

double Kernel::start_factor(double z) const { return tilt_ < 0 ? std::exp(2 * tilt_ * z) : 1; }

double Kernel::end_factor(double z) const { return tilt_ > 0 ? std::exp(-2 * tilt_ * z) : 1; }

Kernel::Kernel(const Model& model, int regime, double step, Ending ending, const KernelRules& rules)
    : scales_(kernel_scales(model, regime, step, ending)),
      tilt_(model.log_drift(regime) / model.variance(regime)) {
  const double exit_rate = model.exit_rate(regime);
  const double hold_rate = model.variance(regime) - model.drift(regime) - exit_rate;
  const auto mass = [&](double rate) {
    return ending == Ending::at_date ? std::exp(rate * step)
                                     : exit_rate * integrated_growth(rate, step);
  };
  stop_mass_ = mass(-exit_rate);
  hold_mass_ = mass(hold_rate);

  breaks_ = {0.0};
  for (double s = 0; s < std::max(scales_.rise, scales_.fall); breaks_.push_back(s))
    s += std::min(scales_.spread / 2, scales_.finest / 2 + s / 8);
  for (const auto& series : reduced_kernel(model, regime, step, ending, breaks_, rules)) {
    const std::size_t p = panels_.size();
    panels_.push_back({1 / (breaks_[p + 1] - breaks_[p]), series});
  }
}

}  // namespace ultimax::recursion
