#include "recursion/assemble.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <span>
#include <utility>

#include "numerics/polynomial.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

using Vector = Kernel::Lanes::Type;
constexpr int lanes = Kernel::Lanes::size;

// Quadrature points z' of one panel, in rising order. The last is repeated, without weight, to fill
// the lanes.
struct Points {
  std::array<double, lanes> offset;              // from the start of their cell
  std::array<double, lanes> growth, end_factor;  // exp(offset), and the kernel's factor in it
  // The rule's weights, shared out among the cell's stencil.
  std::array<std::array<double, stencil>, lanes> weights;
};

struct Cell {
  double start, growth, end_factor;
  int first_node;
  std::span<const Points> points;
};

int round_up(int count, int unit) { return (count + unit - 1) / unit * unit; }

int first_stencil_node(int cell) { return std::max(0, cell + 1 - stencil / 2); }

// A row is centred on a node, so the kernel's sharp features lie at the ends of cells. Panels
// follow its breaks from both ends to the middle.
std::vector<Points> cell_points(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                                int cell) {
  std::array<double, stencil> nodes;
  for (int k = 0; k < stencil; ++k)
    nodes[k] = grid.node(first_stencil_node(cell) + k) - grid.node(cell);
  const double width = grid.node(cell + 1) - grid.node(cell);
  std::vector<Points> points;
  const auto add_panel = [&](double low, double high) {
    const int order = static_cast<int>(rule.nodes.size());
    for (int q = 0; q < round_up(order, lanes); ++q) {
      const int lane = q % lanes;
      Points& group = lane == 0 ? points.emplace_back() : points.back();
      const double offset = low + (high - low) * rule.nodes[std::min(q, order - 1)];
      group.offset[lane] = offset;
      group.growth[lane] = std::exp(offset);
      group.end_factor[lane] = kernel.end_factor(offset);
      if (q >= order) continue;
      group.weights[lane] = vectorised<all_lagrange_weights<stencil>>(nodes.data(), offset);
      for (double& weight : group.weights[lane]) weight *= (high - low) * rule.weights[q];
    }
  };
  const std::vector<double>& breaks = kernel.breaks();
  for (std::size_t p = 0; p + 1 < breaks.size() && 2 * breaks[p] < width; ++p) {
    if (breaks[p] + breaks[p + 1] >= width) {
      add_panel(breaks[p], width - breaks[p]);
      break;
    }
    add_panel(breaks[p], std::min(breaks[p + 1], width / 2));
    add_panel(width - std::min(breaks[p + 1], width / 2), width - breaks[p]);
  }
  return points;
}

// What a cell gives to the nodes of its stencil, in the rows of G and of V.
struct alignas(64) Shares {
  Shares() {}  // A vector of them stays unset.
  double stop[stencil], hold[stencil];
};

// The same in registers. They move a whole vector at a time, since a wide load from narrower stores
// would stall.
template <int width>
struct ShareSums {
  using Wide = typename Register<width>::Type;
  static constexpr int vectors = stencil / Register<width>::size;
  Wide stop[vectors] = {}, hold[vectors] = {};

  ULTIMAX_INLINE void add(double to_stop, const double* of_stop, double to_hold,
                          const double* of_hold) {
    ULTIMAX_UNROLL
    for (int v = 0; v < vectors; ++v) {
      stop[v] += to_stop * reinterpret_cast<const Wide*>(of_stop)[v];
      hold[v] += to_hold * reinterpret_cast<const Wide*>(of_hold)[v];
    }
  }
  ULTIMAX_INLINE void store(double* to_stop, double* to_hold) const {
    ULTIMAX_UNROLL
    for (int v = 0; v < vectors; ++v) {
      reinterpret_cast<Wide*>(to_stop)[v] = stop[v];
      reinterpret_cast<Wide*>(to_hold)[v] = hold[v];
    }
  }
};

// How much of each part of the kernel to take, and of the sum for V.
struct Factors {
  double direct, reflected, hold;
};

// The kernel's last panels, for the direct part and for the reflected one.
struct Hints {
  int direct = 0, reflected = 0;
};

// A cell's shares in the row that is centred on z. A row is centred on a node, so a cell lies
// wholly to one side of it.
template <int width>
ULTIMAX_INLINE void integrate_cell(const Kernel& kernel, const Cell& cell, double z,
                                   Factors factors, Hints& hints, Shares& shares) {
  const bool is_below = z > cell.start;
  const double apart = std::abs(z - cell.start), sign = is_below ? -1 : 1, sum = z + cell.start;
  ShareSums<width> sums;
  for (const Points& group : cell.points) {
    const Vector offset = *reinterpret_cast<const Vector*>(&group.offset);
    Vector stop{}, hold{};
    if (factors.direct != 0) {
      const double first = apart + sign * group.offset.front();
      const double last = apart + sign * group.offset.back();
      Vector k[1];
      kernel.evaluate(is_below ? Kernel::rise : Kernel::fall, apart + sign * offset,
                      std::min(first, last), std::max(first, last), hints.direct, k);
      stop = hold = k[0];
    }
    if (factors.reflected != 0) {
      Vector parts[2];
      kernel.evaluate(Kernel::stop_reflection, sum + offset, sum + group.offset.front(),
                      sum + group.offset.back(), hints.reflected, parts);
      const Vector factor = factors.reflected * *reinterpret_cast<const Vector*>(&group.end_factor);
      stop += factor * parts[0];
      hold += factor * parts[1];
    }
    hold *= factors.hold * *reinterpret_cast<const Vector*>(&group.growth);
    double for_stop[lanes], for_hold[lanes];
    std::memcpy(for_stop, &stop, sizeof for_stop);
    std::memcpy(for_hold, &hold, sizeof for_hold);
    ULTIMAX_UNROLL
    for (int q = 0; q < lanes; ++q)
      sums.add(for_stop[q], group.weights[q].data(), for_hold[q], group.weights[q].data());
  }
  sums.store(shares.stop, shares.hold);
}

// Between an evenly spaced row and cell, the direct part depends only on the difference of their
// numbers, and the reflected part on their sum, but for the factors.
struct KnownShares {
  int first_row, first_cell, count;  // of the rows, and of the cells
  // The direct parts, and then the reflected ones.
  std::vector<Shares> parts;
  std::vector<char> is_known;
  std::vector<Shares> of_row;  // room to work in
};

// Adds the shares of the cells [first, end) to the two rows centred on z, which are indexed by
// node.
template <int width>
ULTIMAX_INLINE void integrate_row(const Kernel& kernel, std::span<const Cell> cells, int first,
                                  int end, int row, double z, KnownShares& known, double* stop_row,
                                  double* hold_row) {
  const double start_factor = kernel.start_factor(z), shrink = std::exp(-z);
  const auto factors_of = [&](const Cell& cell) {
    const bool reflects = z + cell.start < kernel.breaks().back();
    return Factors{1, reflects ? start_factor * cell.end_factor : 0, cell.growth * shrink};
  };
  const int first_even = row >= known.first_row ? std::clamp(known.first_cell, first, end) : end;
  Hints hints;
  for (int c = first; c < first_even; ++c)
    integrate_cell<width>(kernel, cells[c], z, factors_of(cells[c]), hints, known.of_row[c]);
  for (int c = first_even; c < end; ++c) {
    const Factors factors = factors_of(cells[c]);
    ShareSums<width> sums;
    for (int reflects = 0; reflects <= (factors.reflected != 0); ++reflects) {
      const int part = reflects ? 2 * known.count + row + c : known.count + row - c;
      Shares& shares = known.parts[part];
      if (!std::exchange(known.is_known[part], true))
        integrate_cell<width>(kernel, cells[c], z, {1.0 - reflects, 1.0 * reflects, 1}, hints,
                              shares);
      const double factor = reflects ? factors.reflected : 1;
      sums.add(factor, shares.stop, factor * factors.hold, shares.hold);
    }
    sums.store(known.of_row[c].stop, known.of_row[c].hold);
  }
  // Neighbouring stencils overlap, and a load that overlaps a recent store would stall.
  using Wide = typename Register<width>::Type;
  for (int phase = first; phase < first + stencil; ++phase)
    for (int c = phase; c < end; c += stencil) {
      const Shares& shares = known.of_row[c];
      ULTIMAX_UNROLL
      for (int k = 0; k < stencil; k += Register<width>::size) {
        const int node = cells[c].first_node + k;
        *reinterpret_cast<Wide*>(stop_row + node) +=
            *reinterpret_cast<const Wide*>(shares.stop + k);
        *reinterpret_cast<Wide*>(hold_row + node) +=
            *reinterpret_cast<const Wide*>(shares.hold + k);
      }
    }
}

class RowBuilder {
 public:
  RowBuilder(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule, int last_row)
      : kernel_(kernel), grid_(grid) {
    // All cells whose stencils are clear of the graded nodes share their points.
    const int distinct = grid.last_graded() + stencil / 2;
    points_.reserve(distinct + 1);
    cells_.reserve(last_cell(last_row) + 1);
    for (int c = 0; c <= distinct; ++c) points_.push_back(cell_points(kernel, grid, rule, c));
    for (int c = 0, last = last_cell(last_row); c <= last; ++c) {
      const double z = grid.node(c);
      cells_.push_back({z, std::exp(z), kernel.end_factor(z), first_stencil_node(c),
                        points_[std::min(c, distinct)]});
    }
    const int count = static_cast<int>(cells_.size());
    known_ = {grid.last_graded(),
              distinct,
              count,
              std::vector<Shares>(4 * count),
              std::vector<char>(4 * count),
              std::vector<Shares>(count)};
    for (auto& row : rows_) row.resize(end_column(last_row));
  }

  int first_column(int row) const { return first_stencil_node(first_cell(row)); }
  int end_column(int row) const { return first_stencil_node(last_cell(row)) + stencil; }

  // The entries of the matrices of G and of V. They last until the next call.
  struct Row {
    int first_column;
    std::array<std::span<double>, 2> entries;
  };
  Row operator()(int row) {
    const int low = first_cell(row), high = last_cell(row);
    const int first = first_stencil_node(low), count = first_stencil_node(high) + stencil - first;
    const std::array entries{std::span(rows_[0]).subspan(first, count),
                             std::span(rows_[1]).subspan(first, count)};
    for (auto field : entries) std::ranges::fill(field, 0.0);
    on_widest<integrate_row<8>, integrate_row<4>, integrate_row<2>>(
        kernel_, cells_, low, high + 1, row, grid_.node(row), known_, rows_[0].data(),
        rows_[1].data());
    if (grid_.node(row) > kernel_.scales().rise) {
      rescale(entries[0], kernel_.stop_mass());
      rescale(entries[1], kernel_.hold_mass());
    }
    return {first, entries};
  }

 private:
  int first_cell(int row) const { return grid_.cell(grid_.node(row) - kernel_.scales().rise); }
  int last_cell(int row) const { return grid_.cell(grid_.node(row) + kernel_.scales().fall); }

  // The least error in a row's sum would be compounded n times.
  static void rescale(std::span<double> row, double mass) {
    const double factor = mass / std::accumulate(row.begin(), row.end(), 0.0);
    for (double& entry : row) entry *= factor;
  }

  const Kernel& kernel_;
  const Grid& grid_;
  std::vector<std::vector<Points>> points_;
  std::vector<Cell> cells_;
  KnownShares known_;
  std::array<std::vector<double>, 2> rows_;
};

// Folding such a tap errs less than the stencil does, whose error goes as this power of a cell over
// the step's spread. Where a step is the shorter, all but the middle tap shrink, and so must this.
// By trial, three times the factor still leaves the largest errors as they are without folding.
double negligible_tap(const Kernel& kernel, const Grid& grid) {
  const double share = grid.spacing / kernel.scales().spread;
  return 3e-3 * std::pow(std::min(share, 1 / share), stencil);
}

}  // namespace

std::array<Band, 2> assemble(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                             const Execution& execution) {
  const int regular_row =
      grid.cell(grid.node(grid.last_graded() + stencil / 2) + kernel.scales().rise) + 1;
  RowBuilder build_row(kernel, grid, rule, round_up(regular_row, Band::block_rows));

  // The taps serve from the first row that is out of reach of z = 0, and reads no graded node.
  std::array<Band, 2> bands;
  int first_regular = grid.cell(kernel.scales().rise) + 1;
  const double negligible = negligible_tap(kernel, grid);
  const auto [first_tap, taps] = build_row(regular_row);
  for (int field = 0; field < 2; ++field) {
    Band& band = bands[field];
    band.taps.assign(taps[field].begin(), taps[field].end());
    band.lead = regular_row - first_tap;
    band.fold_tails(negligible);
    first_regular = std::max(first_regular, grid.last_graded() + band.lead);
  }
  const int dense_rows =
      std::min(grid.size, round_up(std::min(first_regular, regular_row), Band::block_rows));
  for (int top = 0; top < dense_rows; top += Band::block_rows) {
    execution.report(0);
    const int first = build_row.first_column(top);
    const int columns =
        round_up(build_row.end_column(top + Band::block_rows - 1) - first, Band::block_columns);
    for (Band& band : bands) band.blocks.push_back({first, std::vector<Band::Column>(columns)});
    for (int row = 0; row < Band::block_rows; ++row) {
      const auto [start, entries] = build_row(top + row);
      Band::Column* const of_G = &bands[0].blocks.back().entries[start - first];
      Band::Column* const of_V = &bands[1].blocks.back().entries[start - first];
      ULTIMAX_UNROLL_4
      for (std::size_t k = 0; k < entries[0].size(); ++k) {
        of_G[k][row] = entries[0][k];
        of_V[k][row] = entries[1][k];
      }
    }
    for (Band& band : bands) band.blocks.back().fold_tail(negligible, grid.last_graded());
  }
  return bands;
}

}  // namespace ultimax::recursion
