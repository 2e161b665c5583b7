#include "ultimax/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "simulation/path.hpp"
#include "simulation/sample_mean.hpp"
#include "support/checks.hpp"
#include "support/powers.hpp"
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
  check_horizon(model, rule.dates().back(), simulation.power);
  check_ratio(simulation.a);
  if (simulation.loss && simulation.power.value() != 1) reject("give power or loss, not both");
  check_regime(model, simulation.regime);
  check_count("paths", simulation.paths, 2, limits::paths);
  if (const double switches = most_switches(model, rule); switches > limits::switches_per_path)
    reject("generator: a path could switch ", switches, " times, above the simulation's limit of ",
           limits::switches_per_path, ": merge regimes that switch this fast into one");
}

// Let X and Y be the first and last rule's (peak / sale price)^p, over the starting a^p so that no
// square overflows, or else their losses. A path pays `difference` (X - Y) + `last` Y.
struct Weights {
  double difference, last;
};

template <std::size_t RuleCount>
Estimate estimate(const Model& model, const std::array<const RuleTable*, RuleCount>& rules,
                  Weights weights, const Simulation& simulation, const Execution& execution) {
  for (const RuleTable* rule : rules) check_problem(model, *rule, simulation);
  const PathRecords& records = simulation.records;
  check_records(records, simulation.paths, 1, RuleCount);
  const auto block_size = static_cast<std::int64_t>(std::clamp<double>(
      switches_per_block / (1 + most_switches(model, *rules[0])), 1, largest_block));
  const Sampling sampling{simulation.paths, simulation.seed, block_size, 4};
  const double p = simulation.power.value(), first_z = std::log(simulation.a);
  const std::optional<Loss>& loss = simulation.loss;
  const double unit = loss ? std::max(std::abs((*loss)(simulation.a)), 1.0) : 1;
  if (!std::isfinite(unit)) reject("the loss overflows at a = ", simulation.a, ": use a smaller a");
  const auto judge = [&](double log_ratio) {
    return loss ? loss->of_log(std::max(first_z + log_ratio, 0.0)) / unit : std::exp(p * log_ratio);
  };
  const auto draw = [&](Random random, std::int64_t path, std::span<double> payoffs) {
    PathSampler<RuleCount> sampler(model, rules, simulation, random);
    for (double& payoff : payoffs) {
      const auto logs = sampler.draw(weights.last == 0);
      const double last = judge(logs.back());
      payoff = weights.last * last;
      if (RuleCount > 1) payoff += weights.difference * (judge(logs[0]) - last);
      if (records.shortfalls.empty()) continue;
      records.sale_times[path] = sampler.sale_time();
      records.shortfalls[path++] = simulation.a * std::exp(logs[0]) - 1;
    }
  };
  return sample_mean(sampling, unit, draw, execution);
}

// The ratio of mean^(1 / p) to the mean, which is also p times its slope.
double root_factor(double mean, Power power) { return std::pow(mean, 1 / power.value() - 1); }

// The delta method, for a mean of payoffs that `factor` turns into power means.
Estimate as_power_mean(Estimate plain, double factor, Power power) {
  return {factor * plain.mean, factor * plain.standard_error / std::abs(power.value()),
          plain.paths};
}

}  // namespace

Estimate simulate(const Model& model, const RuleTable& rule, const Simulation& simulation,
                  const Execution& execution) {
  const Estimate plain = estimate<1>(model, {&rule}, {0, 1}, simulation, execution);
  if (simulation.loss) return plain;
  return as_power_mean(plain, simulation.a * root_factor(plain.mean, simulation.power),
                       simulation.power);
}

Estimate simulate_difference(const Model& model, const RuleTable& rule, const RuleTable& versus,
                             const Simulation& simulation, const Execution& execution) {
  if (rule.dates() != versus.dates()) reject("rule and versus must have the same dates");
  const auto pass = [&](Weights weights, int done, int passes) {
    const Execution part{execution.threads,
                         [&](double share) { execution.report((done + share) / passes); }};
    return estimate<2>(model, {&rule, &versus}, weights, simulation, part);
  };
  if (simulation.loss) return pass({1, 0}, 0, 1);
  if (simulation.power.value() == 1) return as_power_mean(pass({1, 0}, 0, 1), simulation.a, {});
  // Each rule's weight depends on its mean, so the same paths are drawn three times.
  const double first = root_factor(pass({1, 1}, 0, 3).mean, simulation.power);
  const double last = root_factor(pass({0, 1}, 1, 3).mean, simulation.power);
  return as_power_mean(pass({first, first - last}, 2, 3), simulation.a, simulation.power);
}

}  // namespace ultimax
