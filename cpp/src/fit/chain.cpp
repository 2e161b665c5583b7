#include "fit/chain.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ultimax::fit {
namespace {

using Matrix = std::vector<double>;

Matrix identity(int n) {
  Matrix result(n * n);
  for (int i = 0; i < n; ++i) result[i * n + i] = 1;
  return result;
}

void multiply(const Matrix& left, const Matrix& right, int n, Matrix& product) {
  for (int i = 0; i < n; ++i)
    for (int j = 0; j < n; ++j) {
      double sum = 0;
      for (int k = 0; k < n; ++k) sum += left[i * n + k] * right[k * n + j];
      product[i * n + j] = sum;
    }
}

// Adding `shift` to the diagonal must leave no entry negative. Then nothing cancels, and the least
// probabilities are as accurate as the greatest.
Matrix exponential(Matrix a, int n, double shift) {
  const int halvings = std::max(std::ilogb(shift) + 3, 0);
  const double scale = std::ldexp(1.0, -halvings);
  for (int i = 0; i < n; ++i) a[i * n + i] += shift;
  Matrix sum = identity(n), next(n * n);
  for (int k = 13; k > 0; --k) {
    multiply(a, sum, n, next);
    for (int i = 0; i < n * n; ++i) sum[i] = next[i] * (scale / k);
    for (int i = 0; i < n; ++i) sum[i * n + i] += 1;
  }
  const double unshift = std::exp(-shift * scale);
  for (double& entry : sum) entry *= unshift;
  for (int k = 0; k < halvings; ++k) {
    multiply(sum, sum, n, next);
    sum.swap(next);
  }
  return sum;
}

Matrix inverse(Matrix a, int n) {
  Matrix result = identity(n);
  for (int k = 0; k < n; ++k) {
    int best = k;
    for (int i = k + 1; i < n; ++i)
      if (std::abs(a[i * n + k]) > std::abs(a[best * n + k])) best = i;
    const double pivot = a[best * n + k];
    for (Matrix* side : {&a, &result})
      for (int j = 0; j < n; ++j) {
        std::swap((*side)[k * n + j], (*side)[best * n + j]);
        (*side)[k * n + j] /= pivot;
      }
    for (int i = 0; i < n; ++i) {
      const double factor = i == k ? 0 : a[i * n + k];
      for (Matrix* side : {&a, &result})
        for (int j = 0; j < n; ++j) (*side)[i * n + j] -= factor * (*side)[k * n + j];
    }
  }
  return result;
}

}  // namespace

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
