// The Laplace transform of the time at which z, reflected at 0, first reaches a depth.
//
// A slab is an interval of z, described by the map from u at its ends to u' there:
//
//   u'(low) = T_low (u(high) - u(low)) - K_low u(low),
//   u'(high) = T_high (u(high) - u(low)) + K_high u(high).
//
// Two equal slabs make one of twice the width (cyclic reduction), so a mesh fine enough for the
// thinnest boundary layer costs only its logarithm. With the transmission T kept apart from the
// killing K, nothing is subtracted. Every matrix that is factored belongs to a killed process, as
// do its leading blocks, so none needs pivoting.
#pragma once

#include <span>
#include <vector>

#include "drawdown/complex_matrix.hpp"
#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"

namespace ultimax::drawdown {

// Times are shares of the horizon, and depths are shares of `deepest`, counted from the start.
struct Question {
  const Model& model;
  double horizon, deepest;
  std::span<const double> probabilities;
  double to_peak = 0;    // from the start back to z = 0
  int extra_levels = 0;  // halvings of the mesh, to check it
};

// K has one more column, for the sums of its rows. The skew is T_high - T_low. It carries the
// drift, which a thin slab's T would round away.
struct Slab {
  ComplexMatrix transmission_low, transmission_high, skew, killing_low, killing_high;
};

// The slabs of width 1/2, 1/4, ... 2^-finest, for one s.
class Slabs {
 public:
  Slabs(const Question& question, Complex s, int finest, const Execution& execution);

  const Slab& of_level(int level) const { return slabs_[slabs_.size() - level]; }

 private:
  std::vector<Slab> slabs_;
};

// The level of the slab to start from, for transforms up to this |s|.
int finest_level(const Question& question, double largest_s);

// Moves the depth down from the start, slab by slab (invariant imbedding).
class Descent {
 public:
  // At the start, having crossed from the peak in cells no wider than 2^-finest.
  Descent(const Question& question, Complex s, int finest, const Execution& execution);

  void cross(const Slab& slab);
  Complex transform() const;

 private:
  // At the depth reached, u' = slope u, and the start's mean of u is weights u.
  ComplexMatrix slope_, weights_;
  ComplexMatrix factors_, passed_, killed_;  // workspace
};

}  // namespace ultimax::drawdown
