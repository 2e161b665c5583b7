// The value of a selling rule by Monte Carlo: the mean of the period's peak over the sale price.
// Switch times are exact and the peak comes from Brownian bridges, so there is no time-step error.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "ultimax/execution.hpp"
#include "ultimax/loss.hpp"
#include "ultimax/model.hpp"
#include "ultimax/rule_table.hpp"

namespace ultimax {

// Where to write what the first rule does on each path, if they are not empty.
struct PathRecords {
  std::span<double> sale_times;  // [path][part]
  std::span<double> shortfalls;  // the peak over the (geometric mean) sale price, less 1
};

struct Simulation {
  // The state at the rule's first date.
  double a = 1;
  int regime = 0;

  std::int64_t paths = 1'000'000;
  std::uint64_t seed = 0;

  // For rules in continuous time: also decide at each switch of regime, by the latest date's sets.
  // A rule with a band or a point then sells between the dates too, on touching those sets.
  bool decide_at_switches = false;

  PathRecords records = {};

  // Estimate this power mean, with a standard error by the delta method. Take the solution's.
  Power power = {};

  // Or estimate the mean of this loss. A rule in continuous time then always sells on touching.
  std::optional<Loss> loss = {};
};

struct Estimate {
  double mean, standard_error;
  std::int64_t paths;
};

Estimate simulate(const Model& model, const RuleTable& rule, const Simulation& simulation = {},
                  const Execution& execution = {});

// The value of `rule` minus that of `versus`, on the same paths. They must have the same dates.
Estimate simulate_difference(const Model& model, const RuleTable& rule, const RuleTable& versus,
                             const Simulation& simulation = {}, const Execution& execution = {});

}  // namespace ultimax
