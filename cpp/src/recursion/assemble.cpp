#include "recursion/assemble.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <span>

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

// What a cell gives to the nodes of its stencil, in the rows of G and of V. It is copied a vector
// at a time, since a wide load from narrower stores would stall.
constexpr int vectors = stencil / lanes;
struct alignas(sizeof(Vector)) Shares {
  Vector stop[vectors], hold[vectors];

  ULTIMAX_INLINE void clear() {
    for (int v = 0; v < vectors; ++v) stop[v] = hold[v] = Vector{};
  }
  ULTIMAX_INLINE void assign(const Shares& other) {
    for (int v = 0; v < vectors; ++v) stop[v] = other.stop[v], hold[v] = other.hold[v];
  }
};

// Without the factors in the cell's start and in z, the direct part depends only on their
// difference, and the reflected part only on their sum.
template <bool reflects>
ULTIMAX_INLINE void integrate_cell(const Kernel& kernel, std::span<const Points> points,
                                   double distance, int& panel, Shares& shares) {
  shares.clear();
  // A row is centred on a node, so a cell lies wholly to one side of it.
  const bool nears = !reflects && distance > 0;
  const double start = std::abs(distance), sign = nears ? -1 : 1;
  const Kernel::Part part = reflects ? Kernel::stop_reflection
                            : nears  ? Kernel::rise
                                     : Kernel::fall;
  for (const Points& group : points) {
    Vector offset, growth, end_factor, parts[reflects ? 2 : 1];
    std::memcpy(&offset, &group.offset, sizeof offset);
    std::memcpy(&growth, &group.growth, sizeof growth);
    std::memcpy(&end_factor, &group.end_factor, sizeof end_factor);
    const double first = start + sign * group.offset.front();
    const double last = start + sign * group.offset.back();
    kernel.evaluate(part, start + sign * offset, std::min(first, last), std::max(first, last),
                    panel, parts);
    growth *= parts[reflects ? 1 : 0];
    if constexpr (reflects) parts[0] *= end_factor, growth *= end_factor;
    double for_stop[lanes], for_hold[lanes];
    std::memcpy(for_stop, &parts[0], sizeof for_stop);
    std::memcpy(for_hold, &growth, sizeof for_hold);
    ULTIMAX_UNROLL
    for (int k = 0; k < stencil; ++k) {
      const int lane = k / vectors, v = k % vectors;
      Vector weights;
      std::memcpy(&weights, &group.weights[lane][v * lanes], sizeof weights);
      shares.stop[v] += for_stop[lane] * weights;
      shares.hold[v] += for_hold[lane] * weights;
    }
  }
}

// Between an evenly spaced row and cell, shares are those of an earlier pair with the same
// difference or sum of numbers.
struct KnownShares {
  int first_row, first_cell, count;  // of the rows, and of the cells
  struct Entry {
    Shares shares;
    bool is_known;
  };
  std::vector<Entry> direct, reflected;
  std::vector<Shares> of_row;  // room to work in
};

// `kept` is where these shares are known or to be kept, or null.
template <bool reflects>
ULTIMAX_INLINE void find_shares(const Kernel& kernel, const Cell& cell, double distance, int& panel,
                                KnownShares::Entry* kept, Shares& shares) {
  if (kept && kept->is_known) return shares.assign(kept->shares);
  integrate_cell<reflects>(kernel, cell.points, distance, panel, shares);
  if (!kept) return;
  kept->shares.assign(shares);
  kept->is_known = true;
}

ULTIMAX_INLINE void add_to(double* target, const Vector& change) {
  Vector sum;
  std::memcpy(&sum, target, sizeof sum);
  sum += change;
  std::memcpy(target, &sum, sizeof sum);
}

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
    Shares sum;
    find_shares<false>(kernel, cell, z - cell.start, direct_panel,
                       is_even ? &known.direct[row - c + known.count] : nullptr, sum);
    if (z + cell.start < kernel.breaks().back()) {
      Shares reflected;
      find_shares<true>(kernel, cell, z + cell.start, reflected_panel,
                        is_even ? &known.reflected[row + c] : nullptr, reflected);
      const double factor = start_factor * cell.end_factor;
      for (int v = 0; v < vectors; ++v) {
        sum.stop[v] += factor * reflected.stop[v];
        sum.hold[v] += factor * reflected.hold[v];
      }
    }
    for (int v = 0; v < vectors; ++v) sum.hold[v] *= cell.growth * shrink;
    known.of_row[c].assign(sum);
  }
  // Neighbouring stencils overlap, and a load that overlaps a recent store would stall.
  for (int phase = first; phase < first + stencil; ++phase)
    for (int c = phase; c < end; c += stencil) {
      const int node = cells[c].first_node;
      const Shares& shares = known.of_row[c];
      for (int v = 0; v < vectors; ++v) {
        add_to(stop_row + node + v * lanes, shares.stop[v]);
        add_to(hold_row + node + v * lanes, shares.hold[v]);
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
  const auto taps = build_row(regular_row);
  for (int field = 0; field < 2; ++field) {
    Band& band = bands[field];
    band.taps.assign(taps[field].begin(), taps[field].end());
    band.lead = regular_row - build_row.first_column(regular_row);
    band.fold_tails(negligible_tap(kernel, grid));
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
      const auto entries = build_row(top + row);
      const int skipped = build_row.first_column(top + row) - first;
      for (int field = 0; field < 2; ++field) {
        Band::Column* target = &bands[field].blocks.back().entries[skipped];
        for (double entry : entries[field]) (*target++)[row] = entry;
      }
    }
  }
  return bands;
}

}  // namespace ultimax::recursion
