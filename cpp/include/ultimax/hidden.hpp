// The seller who sees only closes, in a hidden Markov model. On each bar the regime moves by exp(Q
// dt), and the log return is then normal in the new regime. The peak is the highest close. The
// state is a = peak / price, with the filtered probabilities of the last bar's regime.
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

struct HiddenSimulation {
  // The state at the start. A time between two closes means the next.
  double t = 0, a = 1;
  std::vector<double> probabilities;

  std::int64_t paths = 1'000'000;
  std::uint64_t seed = 0;
};

class HiddenSolution {
 public:
  explicit HiddenSolution(std::shared_ptr<const hidden::Tables> tables);

  std::vector<double> times() const;

  // `probabilities` has a row for each t. The boundary ignores a.
  void evaluate(Quantity quantity, std::span<const double> t, std::span<const double> a,
                std::span<const double> probabilities, std::span<double> result,
                const Execution& execution = {}) const;

  // The largest relative difference in G or V from a solve on coarser grids, which this runs.
  double error_estimate(const Execution& execution = {}) const;

  // The value of `rule` by Monte Carlo, or that minus the value of `versus` on the same paths.
  Estimate simulate(HiddenRule rule, const HiddenSimulation& simulation,
                    const Execution& execution = {}) const;
  Estimate simulate_difference(HiddenRule rule, HiddenRule versus,
                               const HiddenSimulation& simulation,
                               const Execution& execution = {}) const;

 private:
  std::shared_ptr<const hidden::Tables> tables_;
};

// Decisions are made at the closes k * horizon / steps. `fineness` multiplies the number of nodes
// on every axis of the grid. Throws std::invalid_argument.
HiddenSolution solve_hidden(const Model& model, double horizon, int steps, double fineness = 1,
                            const Execution& execution = {});

}  // namespace ultimax
