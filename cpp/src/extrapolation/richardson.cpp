#include "extrapolation/richardson.hpp"

#include <cmath>
#include <numeric>

namespace ultimax::extrapolation {

// With h = sqrt(step), the error over h^2 is a polynomial in h, which a divided
// difference over all the runs annihilates.
std::vector<double> richardson_weights(std::span<const int> steps) {
  const auto root = [&](int count) { return std::sqrt(1.0 * steps[0] / count); };
  std::vector<double> weights;
  for (const int count : steps) {
    double product = root(count) * root(count);
    for (const int other : steps)
      if (other != count) product *= root(count) - root(other);
    weights.push_back(1 / product);
  }
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return weights;
}

double combine(std::span<const double> weights, std::span<const double> results) {
  double change = 0;
  for (std::size_t k = 1; k < weights.size(); ++k) change += weights[k] * (results[k] - results[0]);
  return results[0] + change;
}

}  // namespace ultimax::extrapolation
