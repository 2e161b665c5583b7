// Small dense complex matrices, row-major.
#pragma once

#include <complex>
#include <vector>

namespace ultimax::drawdown {

using Complex = std::complex<double>;

class ComplexMatrix {
 public:
  ComplexMatrix(int rows, int columns) : rows_(rows), columns_(columns), entries_(rows * columns) {}

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  Complex* operator[](int row) { return &entries_[row * columns_]; }
  const Complex* operator[](int row) const { return &entries_[row * columns_]; }

  // These two read only as many columns of the last argument as this matrix has.
  void add(const ComplexMatrix& other);
  void add_product(const ComplexMatrix& left, const ComplexMatrix& right);

  // Overwrites a square matrix with its LU factors, without pivoting.
  void factor();
  // Overwrites this matrix with the factored one's inverse times it.
  void solve(const ComplexMatrix& factors);

  // Zeroes the entries whose products would be subnormal, and so slow.
  void flush();

 private:
  int rows_, columns_;
  std::vector<Complex> entries_;
};

ComplexMatrix operator*(const ComplexMatrix& left, const ComplexMatrix& right);

}  // namespace ultimax::drawdown
