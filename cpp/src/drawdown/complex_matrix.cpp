#include "drawdown/complex_matrix.hpp"

#include <cmath>

#include "support/simd.hpp"

namespace ultimax::drawdown {
namespace {

// The standard product checks for infinities, which keeps loops from vectorising.
ULTIMAX_INLINE Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

ULTIMAX_INLINE void add_multiple(Complex* target, Complex factor, const Complex* source,
                                 int count) {
  auto* y = reinterpret_cast<double*>(target);
  const auto* x = reinterpret_cast<const double*>(source);
  const double real = factor.real(), imag = factor.imag(), minus_imag = -imag;
  if (real == 0 && imag == 0) return;
  for (int j = 0; j < 2 * count; j += 2) {
    const double a = x[j], b = x[j + 1];
    y[j] += real * a + minus_imag * b;
    y[j + 1] += real * b + imag * a;
  }
}

ULTIMAX_INLINE void multiply(ComplexMatrix& sum, const ComplexMatrix& left,
                             const ComplexMatrix& right) {
  for (int i = 0; i < sum.rows(); ++i)
    for (int k = 0; k < right.rows(); ++k)
      add_multiple(sum[i], left[i][k], right[k], sum.columns());
}

// The diagonal is left holding the pivots' reciprocals.
ULTIMAX_INLINE void eliminate(ComplexMatrix& a) {
  const int n = a.rows();
  for (int k = 0; k < n; ++k) {
    const Complex pivot = a[k][k];
    a[k][k] = std::conj(pivot) / (pivot.real() * pivot.real() + pivot.imag() * pivot.imag());
    for (int i = k + 1; i < n; ++i) {
      a[i][k] = times(a[i][k], a[k][k]);
      add_multiple(a[i] + k + 1, -a[i][k], a[k] + k + 1, n - k - 1);
    }
  }
}

ULTIMAX_INLINE void substitute(ComplexMatrix& x, const ComplexMatrix& factors) {
  const int n = x.rows(), columns = x.columns();
  for (int i = 1; i < n; ++i)
    for (int k = 0; k < i; ++k) add_multiple(x[i], -factors[i][k], x[k], columns);
  for (int i = n - 1; i >= 0; --i) {
    for (int k = i + 1; k < n; ++k) add_multiple(x[i], -factors[i][k], x[k], columns);
    for (int j = 0; j < columns; ++j) x[i][j] = times(x[i][j], factors[i][i]);
  }
}

// On short rows, wide vectors cost more than they save.
template <auto kernel>
void run(ComplexMatrix& target, const auto&... others) {
  if (target.columns() < 8) return kernel(target, others...);
  vectorised<kernel>(target, others...);
}

}  // namespace

void ComplexMatrix::add(const ComplexMatrix& other) {
  for (int i = 0; i < rows_; ++i)
    for (int j = 0; j < columns_; ++j) (*this)[i][j] += other[i][j];
}

void ComplexMatrix::add_product(const ComplexMatrix& left, const ComplexMatrix& right) {
  run<multiply>(*this, left, right);
}

void ComplexMatrix::factor() { run<eliminate>(*this); }

void ComplexMatrix::solve(const ComplexMatrix& factors) { run<substitute>(*this, factors); }

void ComplexMatrix::flush() {
  for (Complex& entry : entries_)
    if (std::abs(entry.real()) + std::abs(entry.imag()) < 1e-100) entry = 0;
}

ComplexMatrix operator*(const ComplexMatrix& left, const ComplexMatrix& right) {
  ComplexMatrix product(left.rows(), right.columns());
  product.add_product(left, right);
  return product;
}

}  // namespace ultimax::drawdown
