// The step of both recursions. Nothing in it depends on the date, so it is built once.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "recursion/band.hpp"
#include "recursion/grid.hpp"
#include "solution/slice.hpp"
#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"

namespace ultimax::recursion {

class Stepper {
 public:
  Stepper(const Model& model, double step, Grid grid, int quadrature_order,
          const Execution& execution);

  const Grid& grid() const { return grid_; }

  // G_n = V_n = a.
  Slice at_deadline() const;

  // Moves a slice that is `from` steps before the deadline back until it is `to` steps before it,
  // stopping sets included. `visit` sees each on the way, with rows beyond the price's reach unset.
  // A march can start from such a slice, and ends with a whole one.
  void march(Slice& slice, int from, int to, const Execution& execution,
             const std::function<void(const Slice&)>& visit = {}) const;

  // The floating-point operations of one step's matrix products, and those products alone.
  double flops() const { return 2 * products_; }
  void multiply_only(int repeats) const;

 private:
  // The matrices of one regime, for G and for V. Either pair is empty where it has no weight.
  struct Terms {
    std::array<Band, 2> stay, leave;
  };
  // Some rows of one field in one regime.
  struct Task {
    int field, regime, begin, end;
  };
  class Inputs;

  std::vector<Task> share(int worker, int team) const;
  int rows_in_reach(int steps) const;
  void prepare(int field, int regime, int rows, int next_rows, Slice& slice, Inputs& inputs) const;
  void multiply(const Task& task, int rows, Inputs& inputs, double* mixture, Slice& slice) const;

  Model model_;
  double step_;
  Grid grid_;
  std::vector<Terms> terms_;
  int padded_size_ = 0, least_rows_ = 0;
  double products_ = 0;
};

}  // namespace ultimax::recursion
