// A function of s >= 0 as a polynomial on each of some panels, through Chebyshev's points.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "support/simd.hpp"

namespace ultimax::recursion {

// The coefficients of a polynomial on a panel, in powers of the distance from its middle over its
// width.
using Series = std::array<double, 8>;
// Something at each of a panel's points, in rising order.
using Samples = std::array<double, 8>;

Series interpolate(const Samples& values);

// Estrin's scheme, whose chain of operations is half as long as Horner's.
template <class Number>
ULTIMAX_INLINE void evaluate_series(const Series& c, const Number& x, Number& sum) {
  const Number x2 = x * x, x4 = x2 * x2;
  sum = c[0] + x * c[1] + x2 * (c[2] + x * c[3]) + x4 * (c[4] + x * c[5] + x2 * (c[6] + x * c[7]));
}

class Piecewise {
 public:
  // The breaks rise from 0, and must outlive this. The function is taken as 0 past the last.
  Piecewise(const std::vector<double>& breaks,
            const std::function<Samples(const Samples&)>& function);

  double end() const { return breaks_.back(); }
  int panel_of(double s) const;
  Samples abscissae(int panel) const;
  const Samples& samples(int panel) const { return pieces_[panel].samples; }

  // In both, `panel` is the caller's hint, which makes a run of nearby distances quick.
  double operator()(double s, int& panel) const;
  // Adds `weight` times the function at s + shift to the sums.
  void add_shifted(const Samples& s, double shift, double weight, int& panel, Samples& sums) const;

  struct Piece {
    double inverse_width;
    Samples samples;
    Series series;
  };

 private:
  void seek(double s, int& panel) const;

  const std::vector<double>& breaks_;
  std::vector<Piece> pieces_;
};

}  // namespace ultimax::recursion
