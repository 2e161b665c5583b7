// A loss f as a table of u(z) = f(e^z) e^(-exponent z), which is of modest size for all z.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "ultimax/loss.hpp"

namespace ultimax {

struct Loss::Table {
  static constexpr int terms = 17;

  struct Panel {
    double end;                        // it holds the z above the last panel's end, up to this
    double centre, radius;             // of the range on which the series was fitted
    std::array<double, terms> series;  // of Chebyshev's polynomials
    double operator()(double z) const;
  };

  double exponent = 0;
  std::vector<double> breaks;  // in a, rising
  std::vector<Panel> panels;

  // A break's place is known to within this, in z.
  static double rounding(double z) { return 1e-12 * std::max(1.0, z); }

  // Beyond the last panel, u is taken as level.
  double end() const { return panels.back().end; }
  double operator()(double z) const;

  // What an error in u is measured against: it is absolute where |f| < 1, and relative elsewhere.
  double floor(double z) const { return std::exp(-exponent * z); }
  double scale(double z) const { return std::max(floor(z), std::abs((*this)(z))); }

  // How far f rises from z - distance to z + distance, over its scale.
  double rise_around(double z, double distance) const;
  bool jumps_at(double a) const;
  // The z from which u is level, or infinity.
  double level_from() const;
  // The length over which u is smooth around z: its scale over its fourth derivative, to the 1/4.
  double smooth_length(double z) const;

 private:
  const Panel& panel_at(double z) const;
};

Loss::Table tabulate(const Loss::Function& function, std::vector<double> breaks);

}  // namespace ultimax
