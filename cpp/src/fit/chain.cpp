#include "fit/chain.hpp"

#include <algorithm>
#include <utility>

#include "numerics/matrix.hpp"

namespace ultimax::fit {

Chain::Chain(const BarModel& model)
    : size_(model.regimes()), generator_(size_ * size_), stationary_(size_) {
  const int m = size_;
  for (int i = 0; i < m; ++i) {
    for (int j = 0; j < m; ++j) {
      if (i == j) continue;
      generator_[i * m + j] = std::max(model.rates[i * m + j], slowest_rate);
      generator_[i * m + i] -= generator_[i * m + j];
    }
    fastest_exit_ = std::max(fastest_exit_, -generator_[i * m + i]);
  }
  transition_ = exponential(generator_, m, fastest_exit_);

  Matrix shifted = generator_;
  for (double& entry : shifted) entry = fastest_exit_ - entry;
  fundamental_ = inverse(shifted, m);
  for (int j = 0; j < m; ++j) {
    for (int i = 0; i < m; ++i) stationary_[j] += fastest_exit_ * fundamental_[i * m + j];
    stationary_[j] = std::max(stationary_[j], 1e-20);  // rounding could make it negative
  }
}

// The exponential of [[Q', D], [0, Q']] has the answer in its upper right block.
Matrix Chain::through_transition(const Matrix& derivative) const {
  const int m = size_, n = 2 * m;
  Matrix blocks(n * n), result(m * m);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < m; ++j) {
      blocks[i * n + j] = blocks[(m + i) * n + m + j] = generator_[j * m + i];
      blocks[i * n + m + j] = derivative[i * m + j];
    }
  blocks = exponential(std::move(blocks), n, fastest_exit_);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < m; ++j) result[i * m + j] = blocks[i * n + m + j];
  return result;
}

// From pi Q = 0, a change dQ moves pi by pi dQ times the fundamental matrix.
Matrix Chain::through_stationary(const std::vector<double>& derivative) const {
  const int m = size_;
  std::vector<double> worth(m);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < m; ++j) worth[i] += fundamental_[i * m + j] * derivative[j];
  Matrix result(m * m);
  for (int i = 0; i < m; ++i)
    for (int j = 0; j < m; ++j) result[i * m + j] = stationary_[i] * (worth[j] - worth[i]);
  return result;
}

}  // namespace ultimax::fit
