#include "ultimax/simulate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "checks.hpp"
#include "parallel.hpp"
#include "simulation/path.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

// A block of paths has its own random stream. Blocks are merged in order, a round at a time, so
// that neither the result nor the memory depends on the threads or the number of paths.
constexpr int largest_block = 1024;
constexpr double switches_per_block = 1e5;
constexpr std::int64_t blocks_per_round = 4096;

// Sums of squares are kept about the mean, where they do not cancel.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  static Moments of(std::span<const double> sample) {
    Moments moments{static_cast<double>(sample.size())};
    moments.mean = std::accumulate(sample.begin(), sample.end(), 0.0) / moments.count;
    for (double x : sample) moments.squares += (x - moments.mean) * (x - moments.mean);
    return moments;
  }

  void merge(const Moments& other) {
    const double shift = other.mean - mean, share = other.count / (count + other.count);
    mean += shift * share;
    squares += other.squares + shift * shift * count * share;
    count += other.count;
  }
};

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
  const auto block_size = static_cast<std::int64_t>(std::clamp<double>(
      switches_per_block / (1 + most_switches(model, *rules[0])), 1, largest_block));
  const std::int64_t blocks = (simulation.paths + block_size - 1) / block_size;
  const int team = team_size(execution, static_cast<double>(blocks) / 4);

  const auto run_block = [&](std::int64_t block) {
    PathSampler<RuleCount> sampler(model, rules, simulation, Random(simulation.seed, block));
    std::vector<double> payoffs(std::min(block_size, simulation.paths - block * block_size));
    for (double& payoff : payoffs) payoff = sampler.draw();
    return Moments::of(payoffs);
  };

  Moments total;
  for (std::int64_t first = 0; first < blocks; first += blocks_per_round) {
    std::vector<Moments> round(std::min(blocks_per_round, blocks - first));
    const Execution part{execution.threads, [&](double share) {
                           execution.report((first + share * round.size()) / blocks);
                         }};
    parallel_for(part, team, std::ssize(round),
                 [&](std::ptrdiff_t i) { round[i] = run_block(first + i); });
    for (const Moments& moments : round) total.merge(moments);
  }
  const double error = std::sqrt(total.squares / (total.count - 1) / total.count);
  return {simulation.a * total.mean, simulation.a * error, simulation.paths};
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
