// A banded matrix whose rows, after the first few, are shifts of each other.
#pragma once

#include <array>
#include <vector>

namespace ultimax::recursion {

struct Band {
  // Dense rows are stored this many together, column by column, to be computed side by side.
  static constexpr int block_rows = 8;
  // A block has a multiple of this many columns.
  static constexpr int block_columns = 4;
  // Aligned, so that no load straddles two cache lines.
  struct alignas(64) Column : std::array<double, block_rows> {};
  struct Block {
    int first_column;
    std::vector<Column> entries;
    int columns() const { return static_cast<int>(entries.size()); }
    int end_column() const { return first_column + columns(); }
    // As `fold_tails`, for the last columns. Nodes are evenly spaced from `first_even` on.
    void fold_tail(double negligible, int first_even);
  };

  std::vector<Block> blocks;  // the dense rows
  std::vector<double> taps;   // each later row i, from column i - lead
  int lead = 0;

  int dense_rows() const { return static_cast<int>(blocks.size()) * block_rows; }
  bool empty() const { return blocks.empty(); }

  // One past the last column that the first `rows` read.
  int end_column(int rows) const;

  // The multiplications in the first `rows`.
  double products(int rows) const;

  // Shortens the taps, by folding those below `negligible` at either end into their neighbours.
  void fold_tails(double negligible);
};

// Writes the first `rows` of A x + B y, a whole number of tiles. One of the bands may be empty.
void sum_of_products(const Band& A, const double* x, const Band& B, const double* y, int rows,
                     double* result);

}  // namespace ultimax::recursion
