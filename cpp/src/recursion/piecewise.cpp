#include "recursion/piecewise.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "numerics/polynomial.hpp"

namespace ultimax::recursion {
namespace {

constexpr int points = std::tuple_size_v<Samples>;

// Chebyshev's points on [0, 1].
const Samples chebyshev = [] {
  Samples x;
  for (int k = 0; k < points; ++k)
    x[k] = 0.5 - 0.5 * std::cos(std::numbers::pi * (k + 0.5) / points);
  return x;
}();

const std::array<Series, points> cardinals = lagrange_basis<points>(chebyshev, 0.5);

// Each piece from the first on adds to the sums of the distances that lie on it.
ULTIMAX_INLINE void add_pieces(std::span<const Piecewise::Piece> pieces, const double* breaks,
                               const Samples& s, double shift, double weight, Samples& sums) {
  for (std::size_t p = 0; p < pieces.size() && breaks[p] <= s.back() + shift; ++p) {
    const double low = breaks[p], high = breaks[p + 1];
#pragma omp simd simdlen(8)
    for (int n = 0; n < points; ++n) {
      const double w = s[n] + shift;
      double value;
      evaluate_series(pieces[p].series, (w - low) * pieces[p].inverse_width - 0.5, value);
      sums[n] += ((w >= low) & (w < high)) ? weight * value : 0;
    }
  }
}

}  // namespace

Series interpolate(const Samples& values) {
  Series series{};
  for (int k = 0; k < points; ++k)
#pragma omp simd
    for (int n = 0; n < points; ++n) series[n] += values[k] * cardinals[k][n];
  return series;
}

Piecewise::Piecewise(const std::vector<double>& breaks,
                     const std::function<Samples(const Samples&)>& function)
    : breaks_(breaks), pieces_(breaks.size() - 1) {
  for (int p = 0; p < std::ssize(pieces_); ++p) {
    Piece& piece = pieces_[p];
    piece.inverse_width = 1 / (breaks[p + 1] - breaks[p]);
    piece.samples = function(abscissae(p));
    piece.series = interpolate(piece.samples);
  }
}

int Piecewise::panel_of(double s) const {
  return static_cast<int>(std::ranges::upper_bound(breaks_, s) - breaks_.begin()) - 1;
}

Samples Piecewise::abscissae(int panel) const {
  Samples s;
  for (int k = 0; k < points; ++k)
    s[k] = breaks_[panel] + (breaks_[panel + 1] - breaks_[panel]) * chebyshev[k];
  return s;
}

void Piecewise::seek(double s, int& panel) const {
  while (s >= breaks_[panel + 1]) ++panel;
  while (s < breaks_[panel]) --panel;
}

double Piecewise::operator()(double s, int& panel) const {
  if (s >= end()) return 0;
  seek(s, panel);
  const Piece& piece = pieces_[panel];
  double value;
  evaluate_series(piece.series, (s - breaks_[panel]) * piece.inverse_width - 0.5, value);
  return value;
}

void Piecewise::add_shifted(const Samples& s, double shift, double weight, int& panel,
                            Samples& sums) const {
  if (s.front() + shift >= end()) return;
  seek(s.front() + shift, panel);
  vectorised<add_pieces>(std::span(pieces_).subspan(panel), &breaks_[panel], s, shift, weight,
                         sums);
}

}  // namespace ultimax::recursion
