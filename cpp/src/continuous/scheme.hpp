// The equations of one implicit step, by compact differences on an uneven mesh.
//
// In s = sqrt(tau) and xi = z / l, a field less a constant `base` solves
//
//     sigma^2 u'' / 2 + (k xi + l velocity) u' = f,    f = l^2 (u_tau - Q u - growth (base + u) -
//     ...),
//
// where l = s and k = 1/2, or l is constant and k = 0.
// A row equates a difference of u at three nodes with a weighted mean of f there.
// It is of fourth order, and leans upwind to third order where the drift dominates a cell.
#pragma once

#include <span>
#include <vector>

#include "continuous/problem.hpp"

namespace ultimax::continuous {

enum class Field { stop, best };

// Loops run over whole vectors, and so up to this far past the last node.
inline constexpr int overrun = 16;

// Each row's factors of the node before, its own and the node after. Indexed [regime][node].
struct Diagonals {
  explicit Diagonals(std::size_t size)
      : lower(size + overrun), centre(size + overrun), upper(size + overrun) {}
  const std::vector<double>& toward(int direction) const { return direction > 0 ? upper : lower; }
  std::vector<double> lower, centre, upper;
};

// Pointers into diagonals from row `first` on, for the inner loops.
template <class Number>
struct RowsOf {
  explicit RowsOf(auto& from, std::size_t first = 0)
      : lower(&from.lower[first]), centre(&from.centre[first]), upper(&from.upper[first]) {}
  Number *lower, *centre, *upper;
};

// own u_j - mean (sum over l of coupling[j][l] u_l) = right
struct Equations {
  Equations(int regime_count, int node_count);

  // Sets `result` to one regime's weighted means of a value at each node.
  void average(int regime, const double* values, double* result) const;
  // Sets `result` to right - left for one regime. `scratch` holds a value for each node.
  void residual(int regime, const double* u, double* scratch, double* result) const;

  int regimes, nodes;
  Diagonals own, mean;
  std::vector<double> coupling, right;
};

// The time derivative: l^2 u_tau = weight u - past.
struct Derivative {
  double stretch, base, weight;
};

// What the rows need to know of the cells before and after each node.
struct Cells {
  explicit Cells(std::span<const double> nodes);

  std::vector<double> xi;
  std::vector<double> area;           // before * after
  std::vector<double> first, second;  // the mean's moments: see `fill_interior`
  // The factors of the neighbours in a difference that gives 1 for x, and in one that does for x^2.
  std::vector<double> lower_line, upper_line, lower_square, upper_square;
};

class Scheme {
 public:
  Scheme(const Problem& problem, std::span<const double> nodes);

  // `past` is indexed [regime][node]. The equation's sources are added to it.
  void assemble(Field field, const Derivative& derivative, double* past, Equations& equations);

 private:
  const double* decay(double stretch);

  const Problem& problem_;
  Cells cells_;
  std::vector<double> decay_;  // e^-z at the nodes, for one stretch
  double decay_stretch_ = -1;
};

}  // namespace ultimax::continuous
