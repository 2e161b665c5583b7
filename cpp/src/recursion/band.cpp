#include "recursion/band.hpp"

#include <algorithm>
#include <cstring>

#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

// Several columns at a time, each with sums of its own, so that no addition waits for the last.
template <int width>
ULTIMAX_INLINE void multiply_block(const Band::Block& block, const double* input, double* output) {
  using Vector = typename Register<width>::Type;
  constexpr int lanes = Register<width>::size, vectors = Band::block_rows / lanes;
  constexpr int together = std::max(1, 8 / vectors);
  Vector sum[together][vectors] = {}, entry;
  for (int column = 0; column < block.columns(); column += together) {
    ULTIMAX_UNROLL
    for (int k = 0; k < together * vectors; ++k) {
      std::memcpy(&entry, &block.entries[column + k / vectors][k % vectors * lanes], sizeof entry);
      sum[k / vectors][k % vectors] += entry * input[column + k / vectors];
    }
  }
  for (int v = 0; v < vectors; ++v) {
    std::memcpy(&entry, output + v * lanes, sizeof entry);
    for (int slot = 0; slot < together; ++slot) entry += sum[slot][v];
    std::memcpy(output + v * lanes, &entry, sizeof entry);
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
    // Or the compiler would load it again for each tap.
    const Vector window = *reinterpret_cast<const volatile Vector*>(input + w * lanes);
    ULTIMAX_UNROLL
    for (int g = 0; g < group; ++g)
      if (w >= g && w - g < vectors) sum[w - g] += tap[g] * window;
  }
}

// The sums of these rows stay in registers while the taps pass over them.
template <int width, int vectors>
ULTIMAX_INLINE void convolve_rows(const double* taps, int count, const double* input,
                                  double* output) {
  constexpr int lanes = Register<width>::size;
  typename Register<width>::Type sum[vectors];
  ULTIMAX_UNROLL
  for (int v = 0; v < vectors; ++v) std::memcpy(&sum[v], output + v * lanes, sizeof sum[v]);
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
  ULTIMAX_UNROLL
  for (int v = 0; v < vectors; ++v) std::memcpy(output + v * lanes, &sum[v], sizeof sum[v]);
}

template <int width>
ULTIMAX_INLINE void accumulate_rows(const Band& band, const double* input, double* output,
                                    int begin, int end) {
  for (; begin < std::min(end, band.dense_rows()); begin += Band::block_rows) {
    const Band::Block& block = band.blocks[begin / Band::block_rows];
    multiply_block<width>(block, input + block.first_column, output + begin);
  }
  constexpr int lanes = Register<width>::size;
  const int count = static_cast<int>(band.taps.size());
  for (; begin + 8 * lanes <= end; begin += 8 * lanes)
    convolve_rows<width, 8>(band.taps.data(), count, input + (begin - band.lead), output + begin);
  for (; begin < end; begin += 2 * lanes)
    convolve_rows<width, 2>(band.taps.data(), count, input + (begin - band.lead), output + begin);
}

}  // namespace

int Band::first_column(int begin) const {
  return begin < dense_rows() ? blocks[begin / block_rows].first_column : begin - lead;
}

int Band::end_column(int end) const {
  int dense_end = 0;
  for (int row = 0; row < std::min(end, dense_rows()); row += block_rows)
    dense_end = std::max(dense_end, blocks[row / block_rows].end_column());
  if (end <= dense_rows()) return dense_end;
  return std::max(dense_end, end - 1 - lead + static_cast<int>(taps.size()));
}

double Band::products(int begin, int end) const {
  double count = 0;
  for (; begin < std::min(end, dense_rows()); begin += block_rows)
    count += block_rows * blocks[begin / block_rows].columns();
  return count + static_cast<double>(taps.size()) * (end - begin);
}

void Band::accumulate(const double* input, double* output, int begin, int end) const {
  on_widest<accumulate_rows<8>, accumulate_rows<4>, accumulate_rows<2>>(*this, input, output, begin,
                                                                        end);
}

}  // namespace ultimax::recursion
