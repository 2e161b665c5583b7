#include "recursion/band.hpp"

#include <algorithm>

#include "recursion/grid.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

ULTIMAX_INLINE void multiply_block(const double* entries, int columns, const double* input,
                                   double* output) {
  constexpr int rows = Band::block_rows;
  double sum[rows] = {};
  for (int column = 0; column < columns; ++column, entries += rows) {
#pragma omp simd
    for (int row = 0; row < rows; ++row) sum[row] += entries[row] * input[column];
  }
  for (int row = 0; row < rows; ++row) output[row] += sum[row];
}

// A tile's sums stay in registers while the taps pass over them.
ULTIMAX_INLINE void convolve(const double* taps, int count, const double* input, double* output,
                             int rows) {
  for (int first = 0; first < rows; first += tile) {
    double sum[tile] = {};
    for (int k = 0; k < count; ++k) {
      const double* window = input + first + k;
#pragma omp simd
      for (int row = 0; row < tile; ++row) sum[row] += taps[k] * window[row];
    }
    for (int row = 0; row < tile; ++row) output[first + row] += sum[row];
  }
}

}  // namespace

int Band::first_column(int begin) const {
  return begin < dense_rows() ? blocks[begin / block_rows].first_column : begin - lead;
}

int Band::end_column(int end) const {
  const Block& block = blocks[std::min(end, dense_rows()) / block_rows - 1];
  const int dense_end = block.first_column + block.columns();
  if (end <= dense_rows()) return dense_end;
  return std::max(dense_end, end - 1 - lead + static_cast<int>(taps.size()));
}

double Band::products(int begin, int end) const {
  double count = 0;
  for (; begin < std::min(end, dense_rows()); begin += block_rows)
    count += static_cast<double>(blocks[begin / block_rows].entries.size());
  return count + static_cast<double>(taps.size()) * (end - begin);
}

void Band::accumulate(const double* input, double* output, int begin, int end) const {
  for (; begin < std::min(end, dense_rows()); begin += block_rows) {
    const Block& block = blocks[begin / block_rows];
    vectorised<multiply_block>(block.entries.data(), block.columns(), input + block.first_column,
                               output + begin);
  }
  if (begin < end)
    vectorised<convolve>(taps.data(), static_cast<int>(taps.size()), input + begin - lead,
                         output + begin, end - begin);
}

}  // namespace ultimax::recursion
