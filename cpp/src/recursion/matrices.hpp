// The integrals of one step, as matrices on the grid. Nothing in them depends on the date, so they
// are built once.
#pragma once

#include <vector>

#include "recursion/band.hpp"
#include "recursion/density.hpp"
#include "recursion/field.hpp"
#include "recursion/grid.hpp"
#include "solution/slice.hpp"
#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"

namespace ultimax::recursion {

// The two terms of (2.6) from one regime, or of (2.3). Either is empty where it has no weight.
struct Terms {
  Band no_switch, first_switch;
};

// Where a switch may lead, with the chance q_ji / -q_jj.
struct Jump {
  int to;
  double chance;
};

class StepMatrices {
 public:
  StepMatrices(const Model& model, double horizon, int steps, Grid grid, const KernelRules& rules,
               const Execution& execution);

  const Model& model() const { return model_; }
  const Grid& grid() const { return grid_; }
  const Terms& of_G(int regime) const { return of_G_[regime]; }
  const Terms& of_V(int regime) const { return of_V_[regime]; }

  // sigma sqrt(delta)
  double spread(int regime) const;

  // The multiplications in a step from one regime, for G and V together.
  double products(int regime, int nodes) const;

  // How many nodes the price can reach in the steps that are left. Values are level beyond them.
  int nodes_in_reach(int left) const;

  // G_n = V_n = a.
  Slice at_deadline() const;

  // A field with room for all that the matrices read, which goes past the grid.
  Field make_field() const { return {model_.regimes(), grid_.size + overhang_}; }

  // Continues a row that is known on the nodes in reach, as far as the next step will read it.
  void level_off(double* row, int left) const;

  // The mean of f(., i) over the regime i that follows a switch from j. It may use `room`.
  const double* after_switch(const Field& f, int j, int left, Field& room) const;

 private:
  Model model_;
  double step_;
  Grid grid_;
  std::vector<Terms> of_G_, of_V_;
  std::vector<std::vector<Jump>> jumps_;
  int overhang_ = 0;
  // For each tile, the fewest steps left at which it is in reach.
  std::vector<int> reached_at_;
};

}  // namespace ultimax::recursion
