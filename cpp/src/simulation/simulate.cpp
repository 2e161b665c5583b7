#include "ultimax/simulate.hpp"

#include <algorithm>
#include <span>

#include "simulation/path.hpp"
#include "simulation/sample_mean.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

constexpr int largest_block = 1024;
constexpr double switches_per_block = 1e5;

// A bound on the expected number of switches on one path.
double most_switches(const Model& model, const RuleTable& rule) {
  double rate = 0;
  for (int j = 0; j < model.regimes(); ++j) rate = std::max(rate, model.exit_rate(j));
  return rate * (rule.dates().back() - rule.dates().front());
}

void check_problem(const Model& model, const RuleTable& rule, const Simulation& simulation) {
  if (rule.regimes() != model.regimes())
    reject("the rule has ", rule.regimes(), " regimes, but the model has ", model.regimes());
  check_horizon(model, rule.dates().back());
  check_ratio(simulation.a);
  check_regime(model, simulation.regime);
  check_count("paths", simulation.paths, 2, limits::paths);
  if (const double switches = most_switches(model, rule); switches > limits::switches_per_path)
    reject("generator: a path could switch ", switches, " times, above the simulation's limit of ",
           limits::switches_per_path, ": merge regimes that switch this fast into one");
}

template <std::size_t RuleCount>
Estimate estimate(const Model& model, const std::array<const RuleTable*, RuleCount>& rules,
                  const Simulation& simulation, const Execution& execution) {
  for (const RuleTable* rule : rules) check_problem(model, *rule, simulation);
  const PathRecords& records = simulation.records;
  check_records(records, simulation.paths, 1, RuleCount);
  const auto block_size = static_cast<std::int64_t>(std::clamp<double>(
      switches_per_block / (1 + most_switches(model, *rules[0])), 1, largest_block));
  const Sampling sampling{simulation.paths, simulation.seed, block_size, 4};
  const auto draw = [&](Random random, std::int64_t path, std::span<double> payoffs) {
    PathSampler<RuleCount> sampler(model, rules, simulation, random);
    for (double& payoff : payoffs) {
      payoff = sampler.draw();
      if (records.shortfalls.empty()) continue;
      records.sale_times[path] = sampler.sale_time();
      records.shortfalls[path++] = simulation.a * payoff - 1;
    }
  };
  return sample_mean(sampling, simulation.a, draw, execution);
}

}  // namespace

Estimate simulate(const Model& model, const RuleTable& rule, const Simulation& simulation,
                  const Execution& execution) {
  return estimate<1>(model, {&rule}, simulation, execution);
}

Estimate simulate_difference(const Model& model, const RuleTable& rule, const RuleTable& versus,
                             const Simulation& simulation, const Execution& execution) {
  if (rule.dates() != versus.dates()) reject("rule and versus must have the same dates");
  return estimate<2>(model, {&rule, &versus}, simulation, execution);
}

}  // namespace ultimax
