#include "recursion/assemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>

#include "numerics/polynomial.hpp"
#include "support/simd.hpp"

namespace ultimax::recursion {
namespace {

// A quadrature point z'.
struct Point {
  double offset;                        // from the start of its cell
  double growth, end_factor;            // exp(offset), and the kernel's factor in it
  std::array<double, stencil> weights;  // the rule's weight, shared out among the cell's stencil
};

struct Cell {
  double start, growth, end_factor;
  int first_node;
  std::span<const Point> points;
};

int round_up(int count, int unit) { return (count + unit - 1) / unit * unit; }

int first_stencil_node(int cell) { return std::max(0, cell + 1 - stencil / 2); }

// A row is centred on a node, so the kernel's sharp features lie at the ends of cells. Panels
// follow its breaks from both ends to the middle.
std::vector<Point> cell_points(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                               int cell) {
  std::array<double, stencil> nodes;
  for (int k = 0; k < stencil; ++k)
    nodes[k] = grid.node(first_stencil_node(cell) + k) - grid.node(cell);
  const double width = grid.node(cell + 1) - grid.node(cell);
  std::vector<Point> points;
  const auto add_panel = [&](double low, double high) {
    for (std::size_t q = 0; q < rule.nodes.size(); ++q) {
      const double offset = low + (high - low) * rule.nodes[q];
      Point point{offset, std::exp(offset), kernel.end_factor(offset),
                  lagrange_weights<stencil>(nodes.data(), offset)};
      for (double& weight : point.weights) weight *= (high - low) * rule.weights[q];
      points.push_back(point);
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
  std::array<double, stencil> stop{}, hold{};
};

// Without the factors in the cell's start and in z, the direct part depends only on their
// difference, and the reflected part only on their sum.
template <bool reflects>
ULTIMAX_INLINE Shares integrate_cell(const Kernel& kernel, std::span<const Point> points,
                                     double distance, int& panel) {
  Shares shares;
  for (const Point& point : points) {
    const double s = reflects ? distance + point.offset : distance - point.offset;
    const Kernel::Parts parts = kernel(std::abs(s), panel);
    const double density = s > 0 ? parts.rise : parts.fall;
    const double for_stop = reflects ? parts.stop_reflection * point.end_factor : density;
    const double for_hold =
        (reflects ? parts.hold_reflection * point.end_factor : density) * point.growth;
#pragma omp simd
    for (int k = 0; k < stencil; ++k) {
      shares.stop[k] += for_stop * point.weights[k];
      shares.hold[k] += for_hold * point.weights[k];
    }
  }
  return shares;
}

// Between an evenly spaced row and cell, shares are those of an earlier pair with the same
// difference or sum of numbers.
struct KnownShares {
  int first_row, first_cell, count;  // of the rows, and of the cells
  std::vector<std::optional<Shares>> direct, reflected;
  std::vector<Shares> of_row;  // room to work in
};

// Adds the shares of the cells [first, end) to the two rows centred on z, which are indexed by
// node.
ULTIMAX_INLINE void integrate_row(const Kernel& kernel, std::span<const Cell> cells, int first,
                                  int end, int row, double z, KnownShares& known, double* stop_row,
                                  double* hold_row) {
  const double start_factor = kernel.start_factor(z), shrink = std::exp(-z);
  int direct_panel = 0, reflected_panel = 0;
  for (int c = first; c < end; ++c) {
    const Cell& cell = cells[c];
    const bool is_even = row >= known.first_row && c >= known.first_cell;
    const double gap = z - cell.start, total = z + cell.start;
    Shares sum;
    if (!is_even)
      sum = integrate_cell<false>(kernel, cell.points, gap, direct_panel);
    else if (auto& kept = known.direct[row - c + known.count])
      sum = *kept;
    else
      kept = sum = integrate_cell<false>(kernel, cell.points, gap, direct_panel);
    Shares reflected;
    if (total < kernel.breaks().back()) {
      if (is_even && known.reflected[row + c])
        reflected = *known.reflected[row + c];
      else
        reflected = integrate_cell<true>(kernel, cell.points, total, reflected_panel);
      if (is_even) known.reflected[row + c] = reflected;
    }
    const double factor = start_factor * cell.end_factor, scale = cell.growth * shrink;
    Shares& result = known.of_row[c];
#pragma omp simd
    for (int k = 0; k < stencil; ++k) {
      result.stop[k] = sum.stop[k] + factor * reflected.stop[k];
      result.hold[k] = (sum.hold[k] + factor * reflected.hold[k]) * scale;
    }
  }
  // Neighbouring stencils overlap, and a load that overlaps a recent store would stall.
  for (int phase = first; phase < first + stencil; ++phase)
    for (int c = phase; c < end; c += stencil) {
      const int node = cells[c].first_node;
      const Shares& shares = known.of_row[c];
#pragma omp simd
      for (int k = 0; k < stencil; ++k) {
        stop_row[node + k] += shares.stop[k];
        hold_row[node + k] += shares.hold[k];
      }
    }
}

class RowBuilder {
 public:
  RowBuilder(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule, int last_row)
      : kernel_(kernel), grid_(grid) {
    // All cells whose stencils are clear of the graded nodes share their points.
    const int distinct = grid.last_graded() + stencil / 2;
    for (int c = 0; c <= distinct; ++c) points_.push_back(cell_points(kernel, grid, rule, c));
    for (int c = 0; c <= last_cell(last_row); ++c) {
      const double z = grid.node(c);
      cells_.push_back({z, std::exp(z), kernel.end_factor(z), first_stencil_node(c),
                        points_[std::min(c, distinct)]});
    }
    const int count = static_cast<int>(cells_.size());
    known_ = {grid.last_graded(), distinct, count, {}, {}, std::vector<Shares>(count)};
    known_.direct.resize(2 * count);
    known_.reflected.resize(2 * count);
    for (auto& row : rows_) row.resize(end_column(last_row));
  }

  int first_column(int row) const { return first_stencil_node(first_cell(row)); }
  int end_column(int row) const { return first_stencil_node(last_cell(row)) + stencil; }

  // The entries of both matrices, from first_column(row). They last until the next call.
  std::array<std::span<double>, 2> operator()(int row) {
    const int first = first_column(row), count = end_column(row) - first;
    const std::array entries{std::span(rows_[0]).subspan(first, count),
                             std::span(rows_[1]).subspan(first, count)};
    for (auto field : entries) std::ranges::fill(field, 0.0);
    vectorised<integrate_row>(kernel_, cells_, first_cell(row), last_cell(row) + 1, row,
                              grid_.node(row), known_, rows_[0].data(), rows_[1].data());
    if (grid_.node(row) > kernel_.scales().rise) {
      rescale(entries[0], kernel_.stop_mass());
      rescale(entries[1], kernel_.hold_mass());
    }
    return entries;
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
  std::vector<std::vector<Point>> points_;
  std::vector<Cell> cells_;
  KnownShares known_;
  std::array<std::vector<double>, 2> rows_;
};

}  // namespace

std::array<Band, 2> assemble(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                             const Execution& execution) {
  const int first_regular =
      grid.cell(grid.node(grid.last_graded() + stencil / 2) + kernel.scales().rise) + 1;
  const int dense_rows = std::min(grid.size, round_up(first_regular, Band::block_rows));
  RowBuilder build_row(kernel, grid, rule, dense_rows);

  std::array<Band, 2> bands;
  for (int top = 0; top < dense_rows; top += Band::block_rows) {
    execution.report(0);
    const int first = build_row.first_column(top);
    const int columns =
        round_up(build_row.end_column(top + Band::block_rows - 1) - first, Band::block_columns);
    for (Band& band : bands) band.blocks.push_back({first, std::vector<Band::Column>(columns)});
    for (int row = 0; row < Band::block_rows; ++row) {
      const auto entries = build_row(top + row);
      const int skipped = build_row.first_column(top + row) - first;
      for (int field = 0; field < 2; ++field) {
        Band::Column* target = &bands[field].blocks.back().entries[skipped];
        for (double entry : entries[field]) (*target++)[row] = entry;
      }
    }
  }
  if (dense_rows < grid.size) {
    const auto entries = build_row(dense_rows);
    for (int field = 0; field < 2; ++field) {
      bands[field].taps.assign(entries[field].begin(), entries[field].end());
      bands[field].lead = dense_rows - build_row.first_column(dense_rows);
    }
  }
  return bands;
}

}  // namespace ultimax::recursion
