#include "numerics/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ultimax {
namespace {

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

}  // namespace

Matrix exponential(Matrix a, int n, double shift) {
  const int halvings = std::isnormal(shift) ? std::max(std::ilogb(shift) + 3, 0) : 0;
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

}  // namespace ultimax
