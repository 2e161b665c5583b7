#include "recursion/band.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "recursion/grid.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

// Several columns at a time, each with sums of its own, so that no addition waits for the last.
template <int width>
ULTIMAX_INLINE void multiply_block(const Band::Block& block, const double* input, double* output,
                                   bool adds) {
  using Vector = typename Register<width>::Type;
  constexpr int lanes = Register<width>::size, vectors = Band::block_rows / lanes;
  constexpr int together = std::clamp(8 / vectors, 1, Band::block_columns);
  Vector sum[together * vectors];
  ULTIMAX_UNROLL
  for (int k = 0; k < together * vectors; ++k) sum[k] = Vector{};
  for (int column = 0; column < block.columns(); column += together) {
    const Vector* const entries = reinterpret_cast<const Vector*>(&block.entries[column]);
    ULTIMAX_UNROLL
    for (int k = 0; k < together * vectors; ++k) sum[k] += entries[k] * input[column + k / vectors];
  }
  Vector* const rows = reinterpret_cast<Vector*>(output);
  ULTIMAX_UNROLL
  for (int v = 0; v < vectors; ++v) {
    Vector total = adds ? rows[v] : Vector{};
    ULTIMAX_UNROLL
    for (int slot = 0; slot < together; ++slot) total += sum[slot * vectors + v];
    rows[v] = total;
  }
}

// A window of the input is seldom aligned, and so is slow to load. But taps that lie a whole vector
// apart need the same windows, so each load serves `group` of them.
template <int width, int group, int vectors>
ULTIMAX_INLINE void add_taps(const double* taps, const double* input,
                             typename Register<width>::Type (&sum)[vectors]) {
  using Vector = typename Register<width>::Type;
  constexpr int lanes = Register<width>::size;
  double tap[group];
  for (int g = 0; g < group; ++g) tap[g] = taps[g * lanes];
  ULTIMAX_UNROLL
  for (int w = 0; w < vectors + group - 1; ++w) {
    Vector window = *reinterpret_cast<const Vector*>(input + w * lanes);
    if constexpr (group > 1) ULTIMAX_KEEP_IN_REGISTER(window);
    ULTIMAX_UNROLL
    for (int g = 0; g < group; ++g)
      if (w >= g && w - g < vectors) sum[w - g] += tap[g] * window;
  }
}

// A band, and the column that it multiplies.
struct Product {
  const Band& band;
  const double* input;
};

// The sums of these rows stay in registers while the taps of all the products pass over them.
template <int width, int vectors>
ULTIMAX_INLINE void convolve_rows(std::span<const Product> products, int row, double* output,
                                  bool adds) {
  using Vector = typename Register<width>::Type;
  constexpr int lanes = Register<width>::size;
  // Not by memcpy, which would make GCC keep the sums in memory.
  Vector* const rows = reinterpret_cast<Vector*>(output + row);
  Vector sum[vectors];
  ULTIMAX_UNROLL
  for (int v = 0; v < vectors; ++v) sum[v] = adds ? rows[v] : Vector{};
  for (const Product& product : products) {
    const int count = static_cast<int>(product.band.taps.size());
    const double *taps = product.band.taps.data(), *input = product.input + row - product.band.lead;
    for (int first = 0; first < lanes; ++first) {
      int k = first;
      for (; k + 4 * lanes < count; k += 5 * lanes) add_taps<width, 5>(taps + k, input + k, sum);
      if (k + 3 * lanes < count)
        add_taps<width, 4>(taps + k, input + k, sum);
      else if (k + 2 * lanes < count)
        add_taps<width, 3>(taps + k, input + k, sum);
      else if (k + lanes < count)
        add_taps<width, 2>(taps + k, input + k, sum);
      else if (k < count)
        add_taps<width, 1>(taps + k, input + k, sum);
    }
  }
  ULTIMAX_UNROLL
  for (int v = 0; v < vectors; ++v) rows[v] = sum[v];
}

template <int width>
ULTIMAX_INLINE void multiply_rows(std::span<const Product> products, int rows, double* output) {
  constexpr int lanes = Register<width>::size;
  int dense_rows = 0;
  for (const Product& product : products)
    dense_rows = std::max(dense_rows, std::min(rows, product.band.dense_rows()));
  for (const Product& product : products)
    for (int row = 0; row < dense_rows; row += Band::block_rows) {
      const bool adds = &product != &products.front();
      if (row < product.band.dense_rows()) {
        const Band::Block& block = product.band.blocks[row / Band::block_rows];
        multiply_block<width>(block, product.input + block.first_column, output + row, adds);
      } else {
        convolve_rows<width, Band::block_rows / lanes>({&product, 1}, row, output, adds);
      }
    }
  int row = dense_rows;
  // Only AVX-512 has the registers for so many sums.
  if constexpr (lanes == 8)
    for (; row + 16 * lanes <= rows; row += 16 * lanes)
      convolve_rows<width, 16>(products, row, output, false);
  for (; row + 8 * lanes <= rows; row += 8 * lanes)
    convolve_rows<width, 8>(products, row, output, false);
  // To compute some rows twice is quicker than a last pass with too few sums.
  for (; row < rows && rows - dense_rows >= 4 * lanes; row += 4 * lanes)
    convolve_rows<width, 4>(products, std::min(row, rows - 4 * lanes), output, false);
  for (; row < rows; row += Band::block_rows)
    convolve_rows<width, Band::block_rows / lanes>(products, row, output, false);
}

}  // namespace

int Band::end_column(int end) const {
  int dense_end = 0;
  for (int row = 0; row < std::min(end, dense_rows()); row += block_rows)
    dense_end = std::max(dense_end, blocks[row / block_rows].end_column());
  if (end <= dense_rows()) return dense_end;
  return std::max(dense_end, end - 1 - lead + static_cast<int>(taps.size()));
}

double Band::products(int rows) const {
  double count = 0;
  int row = 0;
  for (; row < std::min(rows, dense_rows()); row += block_rows)
    count += block_rows * blocks[row / block_rows].columns();
  return count + static_cast<double>(taps.size()) * (rows - row);
}

// A tap's input is replaced by its extrapolation from the six next to it. That keeps the taps'
// moments up to the fifth, so a smooth function loses only the tap times a sixth difference. Merely
// dropping it would change the step's variance, an error that n steps add up.
constexpr std::array extrapolation{6., -15., 20., -15., 6., -1.};

void Band::Block::fold_tail(double negligible, int first_even) {
  const auto is_small = [&](double entry) { return std::abs(entry) < negligible; };
  const int least = std::max(first_even - first_column, 0) + static_cast<int>(extrapolation.size());
  while (columns() > least && std::ranges::all_of(entries.back(), is_small)) {
    const Column last = entries.back();
    entries.pop_back();
    for (int k = 0; k < std::ssize(extrapolation); ++k)
      for (int row = 0; row < block_rows; ++row)
        entries.rbegin()[k][row] += extrapolation[k] * last[row];
  }
  while (columns() % block_columns != 0) entries.emplace_back();
}

void Band::fold_tails(double negligible) {
  int first = 0, last = static_cast<int>(taps.size()) - 1;
  while (last - first > stencil) {
    const bool at_first = std::abs(taps[first]) < std::abs(taps[last]);
    int& end = at_first ? first : last;
    const int inward = at_first ? 1 : -1;
    if (!(std::abs(taps[end]) < negligible)) break;
    const double tap = taps[end];
    end += inward;
    for (int k = 0; k < std::ssize(extrapolation); ++k)
      taps[end + k * inward] += extrapolation[k] * tap;
  }
  taps = std::vector(taps.begin() + first, taps.begin() + (last + 1));
  lead -= first;
}

void sum_of_products(const Band& A, const double* x, const Band& B, const double* y, int rows,
                     double* result) {
  const Product both[] = {{A, x}, {B, y}};
  const std::span products(both + A.empty(), both + 2 - B.empty());
  on_widest<multiply_rows<8>, multiply_rows<4>, multiply_rows<2>>(products, rows, result);
}

}  // namespace ultimax::recursion
