// The recursion's grid in z = log a. Cells grow geometrically from z = 0, which resolves the first
// steps and the layer that a strong drift makes there, and are equal from then on.
#pragma once

#include <vector>

#include "ultimax/model.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax::recursion {

// Rows are computed this many at a time, and a grid holds a whole number of such tiles.
inline constexpr int tile = 32;

// Points in the polynomial that carries a function between two nodes.
inline constexpr int stencil = 8;

struct Grid {
  std::vector<double> graded;  // the first nodes, from 0; cells are equal beyond the last
  double spacing;
  int size;
  bool strained;          // whether memory forced wider cells than the model calls for
  double operator_bytes;  // about what the matrices on this grid take
  double extent;          // how many times farther than `reach` it was asked to go, at least 1

  int last_graded() const { return static_cast<int>(graded.size()) - 1; }

  // Nodes go on past `size`, where every function is constant.
  double node(int i) const {
    return i < last_graded() ? graded[i] : graded.back() + (i - last_graded()) * spacing;
  }

  // The last node at or below z, or 0.
  int cell(double z) const;
};

// The z beyond which the price cannot regain its peak in this time, so that values are level.
double reach(const Model& model, double time);

// `coarsening` widens every cell by that factor.
Grid choose_grid(const Model& model, double horizon, int steps, const RecursionOptions& options,
                 double coarsening = 1);

}  // namespace ultimax::recursion
