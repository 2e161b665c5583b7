// One step in s, by a backward differentiation formula (BDF) with variable steps.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "continuous/elimination.hpp"
#include "continuous/level.hpp"
#include "continuous/loss_problem.hpp"
#include "continuous/obstacle.hpp"
#include "continuous/scheme.hpp"

namespace ultimax::continuous {

// Order 5 saves few steps, and is less stable where the drift dominates.
inline constexpr int order = 4;

// One for each earlier level.
using Weights = std::array<double, order + 1>;
using Terms = std::array<const double*, order + 1>;

// BDF: the slope at s of the polynomial through the history and a new level. It gives
// stretch^2 u_tau = weight u - the sum of the history's values with the weights `past`.
struct BackwardDifference {
  BackwardDifference(std::span<const Level> history, double s, double stretch);
  double weight = 0;
  Weights past;
};

// Sets `sum` to shift + the weighted terms.
void combine(const Terms& terms, const Weights& weights, double shift, std::span<double> sum);

// Sets `sum` to a weighted sum of the levels' values, each taken from a common base.
void combine(std::span<const Level> levels, const Weights& weights, Field field, double base,
             std::span<double> sum);

class Stepper {
 public:
  // The problem and the nodes must outlive the stepper.
  Stepper(const Problem& problem, std::span<const double> nodes);

  Level at_deadline() const;

  // The level at s, after those of `history`.
  Level step(std::span<const Level> history, double s, const Execution& execution);

  // The relative error that the latest step added. It needs more than `order` levels of history.
  double local_error(std::span<const Level> history, const Level& latest);

  // See `Elimination::work`.
  double work() const { return work_ + stop_.elimination.work() + best_.elimination.work(); }

 private:
  struct System {
    System(int regimes, int nodes) : equations(regimes, nodes), elimination(regimes, nodes) {}
    Equations equations;
    Elimination elimination;
  };

  const Problem& problem_;
  double fastest_fall_, work_ = 0;
  Scheme scheme_;
  Obstacle obstacle_;
  System stop_, best_;
  std::optional<MeshedLoss> loss_;
  // The nodes at which the first system is given: none for G, and the peak for S.
  std::vector<std::uint8_t> given_;
  std::vector<double> floors_, sum_, error_;
};

}  // namespace ultimax::continuous
