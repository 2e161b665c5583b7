// The derivatives of a march's fields in the problem's coefficients: the tangent-linear model.
//
// The rule is optimal, so to first order its change does not matter (the envelope theorem). With
// the decisions frozen, each derivative solves the march's own linear equations, with the change in
// their residual as a source. One factorisation a step serves all directions.
//
// The derivative of stop - best vanishes at a free boundary, with a kink. The node beside it takes
// a ghost value from the parabola through that zero, as in the Shortley-Weller scheme.
#pragma once

#include <span>
#include <vector>

#include "continuous/dense_output.hpp"
#include "continuous/march.hpp"
#include "continuous/stepper.hpp"

namespace ultimax::continuous {

// The problem after a parameter has risen by `size` in every regime, which should be about 1e-5 of
// its scale. Only the volatilities and the equations' `Terms` may differ.
struct Bump {
  Problem problem;
  double size;
};

struct Direction {
  static constexpr int none = -1;
  static Direction of_bump(int bump, int only_regime = none) { return {bump, only_regime, none}; }
  // The generator's diagonal follows the rate.
  static Direction of_rate(int from, int to) { return {none, from, to}; }

  int bump, regime, to;
};

class TangentMarch {
 public:
  // All four must outlive it. Its steps may be of a lower order than the march's, for stability.
  TangentMarch(const Problem& problem, const March& march, std::span<const Bump> bumps,
               std::span<const Direction> directions, int step_order = order);

  // Marches on to s, the root of the time left. That must be positive, and must never fall.
  void advance(double s, const Execution& execution);

  // All that a march of the same four needs, to go on from where this one is.
  struct Checkpoint {
    std::vector<double> tangents;
    std::size_t passed;
  };
  Checkpoint checkpoint() const { return {tangents_, passed_}; }
  // Skips ahead to it, unless it lies behind.
  void skip_to(const Checkpoint& checkpoint) {
    if (checkpoint.passed <= passed_) return;
    tangents_ = checkpoint.tangents;
    passed_ = checkpoint.passed;
  }

  // The march's own level there.
  const Level& level() const { return *level_; }

  // Gives a slice that this level has filled the derivatives of the problem's own fields instead,
  // in one of the directions. Read them with `best_field`.
  void fill(std::size_t direction, Slice& slice) const;

  // About how much memory one takes.
  static double bytes(const March& march, int regimes, std::size_t directions);

 private:
  // One field's equations at a step, and what each bump adds to their right side.
  struct System {
    System(int regimes, int nodes, std::size_t bumps);
    Equations equations;
    Elimination elimination;
    std::vector<std::vector<double>> sources;
  };

  // How the row beside an edge depends on the derivative of stop - best at two nodes that wait.
  struct Ghost {
    std::size_t contact, near, far;
    double of_near, of_far;  // in the value at the contact node
    double row_near, row_far, mean;
    bool waits;  // whether the contact node is on the side that waits
  };

  // A node that starts to wait within a step, and the factor that corrects its stop - best.
  struct Release {
    std::size_t node;
    double factor;
  };

  std::size_t offset(std::size_t direction, std::size_t level, Field field) const;
  void step(std::span<const Level> history, const Level& level, const Execution& execution);
  void linearise(Field field, std::span<const Level> history, const BackwardDifference& difference,
                 const Level& level);
  void place_ghosts(const Level& level, double weight);
  void time_releases(const Level& before, const Level& level);
  void set_right(Field field, const Direction& direction, const Level& level, const double* past);

  const Problem& problem_;
  const March& march_;
  std::span<const Bump> bumps_;
  std::span<const Direction> directions_;
  int step_order_, regimes_, nodes_;
  bool needs_stop_, needs_best_;
  DenseOutput dense_output_;
  Scheme scheme_;
  std::vector<Scheme> bumped_schemes_;
  System stop_, best_;
  Equations bumped_;
  std::vector<Ghost> ghosts_;
  std::vector<Release> releases_;
  std::vector<std::uint8_t> none_pinned_;
  std::vector<double> zeros_, stop_past_, best_past_, right_, past_, continued_, residual_,
      scratch_;

  // For each direction and field, a ring of the derivatives at the last levels that were passed.
  // Those at `level_` have the place of the next.
  static constexpr std::size_t kept = order + 1;
  std::vector<double> tangents_;
  std::size_t passed_ = 1;
  const Level* level_ = nullptr;
  double scale_ = 1;
};

}  // namespace ultimax::continuous
