#include "continuous/scheme.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/vectors.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {
namespace {

// diffusion u'' + (spread xi + drift) u' = decay u - ...
struct Coefficients {
  double diffusion, spread, drift, decay;
};

using Rows = RowsOf<double>;

// A scalar remainder would cost as much as the rest of a short loop.
constexpr int whole_vectors(int count) { return (count + 7) / 8 * 8; }

// With x the distance from the node, the mean has the moments `first` of x and `second` of x^2. The
// differences are exact for x and x^2: `of_line` and `of_square` are what the row gives for them.
// At the three nodes x^3 = skew x^2 + area x, so x^3 and x^4 fix the moments. To leading order in
// the skew and in the cell Péclet number Pe = velocity h / diffusion, where h^2 = area,
//     first = skew / 3 + Pe h / 12,      second = (h^2 + skew^2) / 6.
// The cells hold the parts that do not depend on the limiter: skew / 3, and area / 3 + skew^2 / 6.
ULTIMAX_INLINE void fill_interior(const Cells& cells, int nodes, Coefficients k, Rows own,
                                  Rows mean) {
  const double *xi = cells.xi.data(), *area = cells.area.data();
  const double *plain_first = cells.first.data(), *plain_second = cells.second.data();
  const double *lower_line = cells.lower_line.data(), *lower_square = cells.lower_square.data();
  const double *upper_line = cells.upper_line.data(), *upper_square = cells.upper_square.data();
  const double inverse_diffusion = 1 / k.diffusion;
#pragma omp simd
  for (int i = 1; i <= whole_vectors(nodes - 1); ++i) {
    const double velocity = k.spread * xi[i] + k.drift;
    const double peclet_over_h = velocity * inverse_diffusion, peclet_h = peclet_over_h * area[i];
    // As Pe grows, the mean tends to Adams-Moulton's (-1, 8, 5) / 12, which cannot oscillate.
    // Any limiter near 1 / 12 keeps the order, so single precision will do.
    const double limiter = 0.5f / std::sqrt(36 + static_cast<float>(peclet_over_h * peclet_h));
    const double first = plain_first[i] + limiter * peclet_h;
    const double second = plain_second[i] + 2 * limiter * (plain_first[i] * peclet_h - area[i]);
    const double of_line = first * (k.decay - k.spread) - velocity;
    const double of_square =
        second * (k.decay - 2 * k.spread) - 2 * k.diffusion - 2 * velocity * first;

    const double mean_lower = first * lower_line[i] + second * lower_square[i];
    const double mean_upper = first * upper_line[i] + second * upper_square[i];
    const double lower = of_line * lower_line[i] + of_square * lower_square[i];
    const double upper = of_line * upper_line[i] + of_square * upper_square[i];
    mean.lower[i] = mean_lower;
    mean.centre[i] = 1 - mean_lower - mean_upper;
    mean.upper[i] = mean_upper;
    own.lower[i] = lower;
    own.centre[i] = k.decay - lower - upper;
    own.upper[i] = upper;
  }
}

// Taylor's series over the first cell, with derivatives taken from the equation. The boundary
// condition gives u' = -(slope u + flux), and also f' = -slope f + spread u' + bend. Returns what
// those add to the right side.
double fill_origin(double width, double slope, double flux, double bend, Coefficients k, Rows own,
                   Rows mean) {
  const double square = width * width, scale = 2 * k.diffusion / square;
  const double of_curvature = square * square / (24 * k.diffusion);
  const double of_slope = (square * width / 6 - k.drift * of_curvature) / k.diffusion;
  const double of_value =
      (square / 2 - 2 * k.spread * of_curvature - k.drift * of_slope) / k.diffusion;
  const double net_slope = of_slope - 2 * of_curvature / width;
  const double reach = scale * (width - k.drift * of_value + k.spread * (net_slope - of_slope));
  mean.upper[0] = scale * 2 * of_curvature / square;
  mean.centre[0] = scale * (of_value - slope * net_slope) - mean.upper[0];
  own.centre[0] = mean.centre[0] * k.decay + scale - reach * slope;
  own.upper[0] = mean.upper[0] * k.decay - scale;
  return reach * flux - scale * net_slope * bend;
}

// result = the rows times (u + shift)
ULTIMAX_INLINE void multiply(const Diagonals& rows, std::size_t first, int nodes, const double* u,
                             double shift, double* result) {
  const double *lower = &rows.lower[first], *centre = &rows.centre[first];
  const double* upper = &rows.upper[first];
  const int last = nodes - 1;
  result[0] = centre[0] * (u[0] + shift) + upper[0] * (u[1] + shift);
#pragma omp simd
  for (int i = 1; i < last; ++i)
    result[i] =
        lower[i] * (u[i - 1] + shift) + centre[i] * (u[i] + shift) + upper[i] * (u[i + 1] + shift);
  result[last] = centre[last] * (u[last] + shift);
}

}  // namespace

Equations::Equations(int regime_count, int node_count)
    : regimes(regime_count),
      nodes(node_count),
      own(std::size_t{1} * regimes * nodes),
      mean(std::size_t{1} * regimes * nodes),
      coupling(regimes * regimes),
      right(std::size_t{1} * regimes * nodes) {}

void Equations::average(int regime, const double* values, double* result) const {
  vectorised<multiply>(mean, std::size_t{1} * regime * nodes, nodes, values, 0, result);
}

void Equations::residual(int regime, const double* u, double* scratch, double* result) const {
  const std::size_t first = std::size_t{1} * regime * nodes;
  std::fill_n(scratch, nodes, 0.0);
  for (int other = 0; other < regimes; ++other)
    if (const double rate = coupling[regime * regimes + other]; rate != 0)
      add_scaled(rate, u + std::size_t{1} * other * nodes, scratch, nodes);
  vectorised<multiply>(mean, first, nodes, scratch, 0, result);
  vectorised<multiply>(own, first, nodes, u + first, 0, scratch);
  for (int i = 0; i < nodes; ++i) result[i] += right[first + i] - scratch[i];
}

Cells::Cells(std::span<const double> nodes) {
  for (auto* row :
       {&xi, &area, &first, &second, &lower_line, &upper_line, &lower_square, &upper_square})
    row->resize(nodes.size() + overrun);
  std::ranges::copy(nodes, xi.begin());
  // At the last node a new peak is out of reach, and u is level. Factors of zero give that.
  for (std::size_t i = 1; i + 1 < nodes.size(); ++i) {
    const double before = xi[i] - xi[i - 1], after = xi[i + 1] - xi[i], skew = after - before;
    area[i] = before * after;
    first[i] = skew * (1.0 / 3);
    second[i] = (2 * area[i] + skew * skew) * (1.0 / 6);
    const double scale = 1 / (area[i] * (before + after));
    lower_square[i] = after * scale;
    upper_square[i] = before * scale;
    lower_line[i] = -after * lower_square[i];
    upper_line[i] = before * upper_square[i];
  }
}

Scheme::Scheme(const Problem& problem, std::span<const double> nodes)
    : problem_(problem), cells_(nodes) {}

const double* Scheme::decay(double stretch) {
  decay_.resize(cells_.xi.size() - overrun);
  if (std::exchange(decay_stretch_, stretch) != stretch)
    for (std::size_t i = 0; i < decay_.size(); ++i) decay_[i] = std::exp(-stretch * cells_.xi[i]);
  return decay_.data();
}

void Scheme::assemble(Field field, const Derivative& derivative, double* past,
                      Equations& equations) {
  const auto [stretch, base, weight] = derivative;
  const Model& model = problem_.model;
  const Equation& equation = field == Field::best ? problem_.best : *problem_.stop;
  const double square = stretch * stretch, signed_square = problem_.sign * square;
  const double slope = stretch * equation.slope, flux = problem_.sign * stretch * equation.flux;
  const int m = equations.regimes, n = equations.nodes;
  for (int j = 0; j < m; ++j) {
    const auto [velocity, growth, source, decaying] = equation.regimes[j];
    const Coefficients k{model.variance(j) / 2, problem_.spread(), stretch * velocity,
                         weight + square * (model.exit_rate(j) - growth)};
    const std::size_t first = std::size_t{1} * j * n;
    const Rows own(equations.own, first), mean(equations.mean, first);
    vectorised<fill_interior>(cells_, n, k, own, mean);
    const double bend =
        square * growth * flux + signed_square * (stretch * decaying - slope * (source + decaying));
    const double at_origin =
        fill_origin(cells_.xi[1], slope, slope * base + flux, bend, k, own, mean);

    if (decaying != 0) add_scaled(signed_square * decaying, decay(stretch), past + first, n);
    vectorised<multiply>(equations.mean, first, n, past + first,
                         square * growth * base + signed_square * source, &equations.right[first]);
    equations.right[first] += at_origin;
    for (int l = 0; l < m; ++l)
      equations.coupling[j * m + l] = l == j ? 0 : square * model.rate(j, l);
  }
}

}  // namespace ultimax::continuous
