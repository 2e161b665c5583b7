#include "extrapolation/stopping_set.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "extrapolation/richardson.hpp"

namespace ultimax::extrapolation {
namespace {

// -zeta(1/2) / sqrt(2 pi): someone who may stop only at dates does so this many standard deviations
// of a step sooner (Chernoff's continuity correction).
constexpr double continuity_correction = 0.5825971579390107;

// Nearer to a = 1 than this many deviations, the reflection there spoils a run's series.
constexpr double least_clearance = 0.5;

// An edge that is cut off at 1 or at infinity follows no series, and a set of another shape may not
// have this edge at all. So only the runs before the first such one count.
double limit_of_edge(std::span<const StoppingSet> sets, std::span<const int> steps, double spread,
                     std::size_t part, double Interval::* edge) {
  const double inwards = edge == &Interval::low ? 1 : -1;
  std::vector<double> corrected;
  for (std::size_t k = 0; k < sets.size() && sets[k].size() == sets[0].size(); ++k) {
    const double z = std::log(sets[k][part].*edge), deviation = spread / std::sqrt(steps[k]);
    if (std::isinf(z) || z <= (k == 0 ? 0 : least_clearance * deviation)) break;
    corrected.push_back(z + inwards * continuity_correction * deviation);
  }
  if (corrected.empty()) return sets[0][part].*edge;
  const double z = combine(richardson_weights(steps.first(corrected.size())), corrected);
  return std::exp(std::max(0.0, z));
}

}  // namespace

StoppingSet limit_of(std::span<const StoppingSet> sets, std::span<const int> steps, double spread) {
  StoppingSet limit;
  for (std::size_t part = 0; part < sets[0].size(); ++part) {
    const double low = limit_of_edge(sets, steps, spread, part, &Interval::low);
    const double high = limit_of_edge(sets, steps, spread, part, &Interval::high);
    if (low >= high) continue;  // a band that closes in the limit
    if (limit.empty() || limit.back().high < low)
      limit.push_back({low, high});
    else
      limit.back().high = std::max(limit.back().high, high);
  }
  return limit;
}

}  // namespace ultimax::extrapolation
