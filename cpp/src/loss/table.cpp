#include "loss/table.hpp"

#include <limits>
#include <utility>

namespace ultimax {
namespace {

// Differences below this share of the scale are the table's own error.
constexpr double negligible = 1e-10;

}  // namespace

// Clenshaw's recurrence.
double Loss::Table::Panel::operator()(double z) const {
  const double x = (z - centre) / radius;
  double next = 0, after = 0;
  for (int k = terms - 1; k > 0; --k) after = std::exchange(next, series[k] + 2 * x * next - after);
  return series[0] + x * next - after;
}

const Loss::Table::Panel& Loss::Table::panel_at(double z) const {
  return *std::ranges::lower_bound(panels.begin(), panels.end() - 1, z - rounding(z), {},
                                   &Panel::end);
}

double Loss::Table::operator()(double z) const {
  z = std::min(z, end());
  const Panel& panel = panel_at(z);
  // A series must not be taken far past the range of its fit, as it would be on a very narrow one.
  const double reach = panel.radius * (1 + 1e-3);
  return panel(std::clamp(z, panel.centre - reach, panel.centre + reach));
}

double Loss::Table::rise_around(double z, double distance) const {
  const double low = std::max(z - distance, 0.0), high = z + distance;
  return ((*this)(high) - (*this)(low)*floor(high - low)) / scale(high);
}

// Closer and closer to a kink, even an infinitely steep one, the rise falls away.
bool Loss::Table::jumps_at(double a) const {
  const double z = std::log(a), near = rise_around(z, 10 * rounding(z));
  return near > 10 * negligible && near > 0.9 * rise_around(z, 100 * rounding(z));
}

double Loss::Table::level_from() const {
  const double last = (*this)(end());
  const auto varies = [&](const Panel& panel) {
    double distance = std::abs(panel.series[0] - last);
    for (int k = 1; k < terms; ++k) distance += std::abs(panel.series[k]);
    return distance > negligible * scale(panel.centre);
  };
  const auto found = std::find_if(panels.rbegin(), panels.rend(), varies);
  if (found == panels.rend()) return 0;
  return found == panels.rbegin() ? std::numeric_limits<double>::infinity() : found->end;
}

double Loss::Table::smooth_length(double z) const {
  const Panel& panel = panel_at(z);
  const double size = scale(z);
  double fourth = 0;
  // The fourth derivative of T_k is about k^4 in size over most of its range.
  for (int k = 4; k < terms; ++k)
    if (std::abs(panel.series[k]) > negligible * size)
      fourth += std::abs(panel.series[k]) * (k * k * k * k);
  return panel.radius * std::sqrt(std::sqrt(size / fourth));
}

}  // namespace ultimax
