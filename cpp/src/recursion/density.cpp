#include "recursion/density.hpp"

namespace ultimax::recursion {

KernelScales kernel_scales(const Model& model, int regime, double step, Ending ending) {
  const double variance = model.variance(regime), nu = model.log_drift(regime);
  const double spread = std::sqrt(variance * step), exit_rate = model.exit_rate(regime);
  double finest = std::min(spread, variance / (2 * std::abs(nu)));
  if (ending == Ending::at_switch && exit_rate > 0)
    finest = std::min(finest, std::sqrt(variance / (2 * exit_rate)));
  const double width = (ending == Ending::at_date ? cutoff : switch_cutoff) * spread;
  // Values per unit of a vary like a or 1 / a, which shifts the mean by sigma^2 delta either way.
  return {spread, finest, std::max(0.0, (nu + variance) * step) + width,
          std::max(0.0, (variance - nu) * step) + width};
}

KernelRules::KernelRules(int order)
    : position(gauss_legendre(order)),
      time(gauss_legendre(2 * order)),
      maximum(gauss_laguerre(5 * order)) {}

}  // namespace ultimax::recursion
