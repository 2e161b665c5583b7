#include "ultimax/transition.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "numerics/matrix.hpp"

namespace ultimax::detail {

std::vector<double> transition_matrix(std::vector<double> rates, int regimes) {
  const double fastest_exit = -std::ranges::min(rates);
  Matrix result = exponential(std::move(rates), regimes, fastest_exit);
  // Each squaring doubles the rounding in a row's sum.
  for (auto row = result.begin(); row != result.end(); row += regimes) {
    const double sum = std::accumulate(row, row + regimes, 0.0);
    for (int j = 0; j < regimes; ++j) row[j] /= sum;
  }
  return result;
}

}  // namespace ultimax::detail
