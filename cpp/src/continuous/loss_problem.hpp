// The problem for a general loss f, as a function of z = log a.
//
// V solves the paper's obstacle problem, from V = f. But G solves no equation of its own. With S
// the chance that the log price rises by more than y in the time left,
//
//     G(z) = f(z) + the integral of S(y) df(y) over y > z,
//
// where S solves the equation of V with S = 1 at y = 0, from S = 0. So a step marches S in the
// place of G, and then integrates. If f grows like e^(pz), the fields are G and V over that, and S
// times it.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "continuous/problem.hpp"
#include "ultimax/loss.hpp"

namespace ultimax::continuous {

Problem loss_problem(const Model& model, double horizon, const Loss& loss, double tol);

// The widths in z that the loss asks of a mesh, besides those that the model does.
class LossCells {
 public:
  LossCells(const Problem& problem, double fineness, double tol);

  double width(double z) const;
  // From the peak or a break.
  double distance(double z) const;

 private:
  // A place from which a layer spreads: the peak, or a break.
  struct Source {
    double z, first_cell, gap;
  };
  double height(const Source& source, double distance) const;

  const Problem& problem_;
  double fineness_, least_volatility_, most_volatility_;
  std::vector<Source> sources_;
};

// The loss on one mesh.
class MeshedLoss {
 public:
  MeshedLoss(const Problem& problem, std::span<const double> nodes);

  // The fields at the deadline, in any regime.
  const std::vector<double>& at_nodes() const { return values_; }

  // Sets `result` to G - f, for the S in `tail`. Both are indexed [regime][node].
  void integrate(std::span<const double> tail, std::span<double> result) const;

 private:
  // A cell's integral is that of the polynomial through S at the nodes from `first` on.
  static constexpr int points = 6;
  struct Cell {
    int first;
    std::array<double, points> weights;
  };

  std::vector<double> values_, shrink_;  // the second is e^(-pz)
  std::vector<Cell> cells_;
};

}  // namespace ultimax::continuous
