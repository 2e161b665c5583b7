#include "extrapolation/stopping_set.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "extrapolation/richardson.hpp"

namespace ultimax::extrapolation {
namespace {

// An edge at 1 or at infinity is cut off there, and follows no series. So only the runs before the
// first such one count.
double limit_of_edge(std::span<const StoppingSet> sets, std::span<const int> steps,
                     std::size_t part, double Interval::* edge) {
  std::vector<double> logs;
  for (const StoppingSet& set : sets) {
    if (set.size() != sets[0].size()) break;
    const double a = set[part].*edge;
    if (a == 1 || std::isinf(a)) break;
    logs.push_back(std::log(a));
  }
  if (logs.empty()) return sets[0][part].*edge;
  return std::max(1.0, std::exp(combine(richardson_weights(steps.first(logs.size()), 1), logs)));
}

}  // namespace

StoppingSet limit_of(std::span<const StoppingSet> sets, std::span<const int> steps) {
  StoppingSet limit;
  for (std::size_t part = 0; part < sets[0].size(); ++part) {
    const double low = limit_of_edge(sets, steps, part, &Interval::low);
    const double high = limit_of_edge(sets, steps, part, &Interval::high);
    if (low < high) limit.push_back({low, high});
  }
  return limit;
}

}  // namespace ultimax::extrapolation
