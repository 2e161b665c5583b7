#include "recursion/assemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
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

// Adds the cells' shares to the two rows centred on z, which are indexed by node.
ULTIMAX_INLINE void integrate_row(const Kernel& kernel, std::span<const Cell> cells, double z,
                                  double* stop_row, double* hold_row) {
  const double start_factor = kernel.start_factor(z), shrink = std::exp(-z);
  int direct_panel = 0, reflected_panel = 0;
  for (const Cell& cell : cells) {
    double stop[stencil] = {}, hold[stencil] = {};
    for (const Point& point : cell.points) {
      const double move = (z - cell.start) - point.offset;
      const Kernel::Parts direct = kernel(std::abs(move), direct_panel);
      const Kernel::Parts reflected = kernel(z + cell.start + point.offset, reflected_panel);
      const double density = move > 0 ? direct.rise : direct.fall;
      const double factor = start_factor * cell.end_factor * point.end_factor;
      const double for_stop = density + factor * reflected.stop_reflection;
      const double for_hold = (density + factor * reflected.hold_reflection) * point.growth;
#pragma omp simd
      for (int k = 0; k < stencil; ++k) {
        stop[k] += for_stop * point.weights[k];
        hold[k] += for_hold * point.weights[k];
      }
    }
    for (int k = 0; k < stencil; ++k) {
      stop_row[cell.first_node + k] += stop[k];
      hold_row[cell.first_node + k] += hold[k] * cell.growth * shrink;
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
    const auto cells =
        std::span(cells_).subspan(first_cell(row), last_cell(row) + 1 - first_cell(row));
    vectorised<integrate_row>(kernel_, cells, grid_.node(row), rows_[0].data(), rows_[1].data());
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
  std::array<std::vector<double>, 2> rows_;
};

}  // namespace

std::array<Band, 2> assemble(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                             const Execution& execution) {
  const int first_regular =
      grid.cell(grid.node(grid.last_graded() + stencil / 2) + kernel.scales().rise) + 1;
  const int dense_rows = std::min(grid.size, (first_regular + tile - 1) / tile * tile);
  RowBuilder build_row(kernel, grid, rule, dense_rows);

  std::array<Band, 2> bands;
  for (int top = 0; top < dense_rows; top += Band::block_rows) {
    execution.report(0);
    const int first = build_row.first_column(top);
    const int columns = build_row.end_column(top + Band::block_rows - 1) - first;
    for (Band& band : bands)
      band.blocks.push_back({first, std::vector<double>(columns * Band::block_rows)});
    for (int row = 0; row < Band::block_rows; ++row) {
      const auto entries = build_row(top + row);
      const int skipped = build_row.first_column(top + row) - first;
      for (int field = 0; field < 2; ++field) {
        double* target = &bands[field].blocks.back().entries[skipped * Band::block_rows + row];
        for (std::size_t k = 0; k < entries[field].size(); ++k)
          target[k * Band::block_rows] = entries[field][k];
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
