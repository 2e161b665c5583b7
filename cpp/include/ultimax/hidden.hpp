// The seller who sees only closes, in a hidden Markov model. On each bar the regime moves by
// exp(Q dt), and the log return is then normal in the new regime. The peak is the highest close.
// The state is a = peak / price, with the filtered probabilities of the last bar's regime.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/simulate.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

namespace hidden {
struct Tables;
}

// Sell once a reaches this threshold or, without one, by the optimal rule.
using HiddenRule = std::optional<double>;

// For each part in turn, the a from which it is sold. With none, the rule is the optimal one.
using Thresholds = std::vector<double>;

// The numbers, from 0 to steps, of the closes at which nothing can be sold. The peak still counts.
// Every rule sells all by the last open close, after which values are NaN. At a shut close before
// that, the stop value is that of selling at the next open one.
using ShutCloses = std::vector<int>;

struct HiddenSimulation {
  // The state at the start. A time between two closes means the next.
  double t = 0, a = 1;
  std::vector<double> probabilities;

  std::int64_t paths = 1'000'000;
  std::uint64_t seed = 0;
  PathRecords records = {};

  int sold = 0;        // parts that are gone, and do not count in the sale price
  bool waits = false;  // nothing is sold at the first close
};

class HiddenSolution {
 public:
  explicit HiddenSolution(std::shared_ptr<const hidden::Tables> tables,
                          std::optional<double> error = {});

  std::vector<double> times() const;

  // 1, unless this is a ladder.
  int parts() const;

  // `probabilities` has a row for each t. The boundary ignores a, and has an entry for each part,
  // the first to go first. `should_stop` is the number of parts that should be gone.
  void evaluate(Quantity quantity, std::span<const double> t, std::span<const double> a,
                std::span<const double> probabilities, std::span<double> result,
                const Execution& execution = {}) const;

  // The largest relative difference in G or V from a solve on coarser grids, which this runs
  // unless a checked tolerance already has.
  double error_estimate(const Execution& execution = {}) const;

  // The value of `rule` by Monte Carlo, or that minus the value of `versus` on the same paths.
  Estimate simulate(HiddenRule rule, const HiddenSimulation& simulation,
                    const Execution& execution = {}) const;
  Estimate simulate_difference(HiddenRule rule, HiddenRule versus,
                               const HiddenSimulation& simulation,
                               const Execution& execution = {}) const;
  // The same for one rule or two, with a threshold for each part.
  Estimate simulate_parts(std::span<const Thresholds> rules, const HiddenSimulation& simulation,
                          const Execution& execution = {}) const;

 private:
  std::shared_ptr<const hidden::Tables> tables_;
  std::optional<double> error_;
};

// Decisions are made at the closes k * horizon / steps. `fineness` multiplies the number of nodes
// on every axis of the grid. Throws std::invalid_argument.
HiddenSolution solve_hidden(const Model& model, double horizon, int steps, double fineness = 1,
                            const Execution& execution = {});

struct HiddenAccuracy {
  // The relative error of G and V. Without it, the grids are those of a fineness of 1.
  std::optional<double> tol = {};
  // Whether to refine until the error estimate is within `tol`, or the limit on work is reached.
  // If not, the grids are a first guess, which does not depend on the number of steps.
  bool checked = true;
};

// The same, to a tolerance.
HiddenSolution solve_hidden_within(const Model& model, double horizon, int steps,
                                   const HiddenAccuracy& accuracy, const Execution& execution = {},
                                   const ShutCloses& shut = {});

// The best way to sell in equal parts: a ladder of trailing stops. A value is the expected square
// of the log of the peak less the mean log sale price. The model's log drifts are taken to be zero.
HiddenSolution solve_ladder(const Model& model, double horizon, int steps, int parts,
                            const HiddenAccuracy& accuracy = {}, const Execution& execution = {},
                            const ShutCloses& shut = {});

}  // namespace ultimax
