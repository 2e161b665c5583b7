// Monte Carlo of the bars, the filter and the seller's decisions.
#include <algorithm>
#include <array>
#include <cmath>

#include "hidden/tables.hpp"
#include "simulation/random.hpp"
#include "simulation/sample_mean.hpp"
#include "support/checks.hpp"
#include "ultimax/hidden.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

using hidden::PerRegime;
using hidden::Tables;

int draw_regime(const PerRegime& chances, Random& random) {
  const double u = random.uniform() * (chances[0] + chances[1] + chances[2]);
  return (u > chances[0]) + (u > chances[0] + chances[1]);
}

// The peak over the sale price on one path, for each rule, in units of the starting a.
// Thresholds are in z = log a.
template <std::size_t RuleCount>
std::array<double, RuleCount> draw_path(const Tables& tables,
                                        const std::array<HiddenRule, RuleCount>& rules, int date,
                                        double first_z, PerRegime p, Random& random) {
  const hidden::Bar& bar = tables.bar;
  std::array<std::optional<double>, RuleCount> sales;
  double price = -first_z, peak = 0;  // logs, over the starting peak
  for (int regime = draw_regime(p, random); date < tables.steps; ++date) {
    bool filtering = false;
    for (std::size_t k = 0; k < RuleCount; ++k) {
      if (sales[k]) continue;
      const double z = peak - price;
      if (rules[k] ? z >= *rules[k] : tables.stops(date, z, tables.beliefs.mix(p)))
        sales[k] = price;
      else if (!rules[k])
        filtering = bar.regimes > 1;
    }
    regime = draw_regime(bar.transition[regime], random);
    const double x = bar.mean[regime] + bar.deviation[regime] * random.normal();
    if (filtering) p = hmm::posterior(hmm::predict(p, bar.transition), bar.densities(x).data());
    price += x;
    peak = std::max(peak, price);
  }
  std::array<double, RuleCount> ratios;
  for (std::size_t k = 0; k < RuleCount; ++k)
    ratios[k] = std::exp(peak - (sales[k].value_or(price) + first_z));
  return ratios;
}

template <std::size_t RuleCount>
Estimate estimate(const Tables& tables, std::array<HiddenRule, RuleCount> rules,
                  const HiddenSimulation& simulation, const Execution& execution) {
  const int date =
      next_date(checked_time(simulation.t, tables.horizon), tables.horizon, tables.steps);
  check_ratio(simulation.a);
  check_count("paths", simulation.paths, 2, limits::paths);
  const PerRegime p = hidden::checked_probabilities(simulation.probabilities, tables.bar.regimes);
  for (HiddenRule& threshold : rules) {
    if (!threshold) continue;
    if (!(*threshold >= 1))
      reject("a rule's threshold must be at least 1, not ", *threshold,
             ": it is a level of a, such as 1 / 0.9 for a fall of 10%");
    threshold = std::log(*threshold);
  }
  const Sampling sampling{simulation.paths, simulation.seed,
                          1 + 50'000 / (tables.steps - date + 10), 2};
  const auto draw = [&](Random random, std::span<double> payoffs) {
    for (double& payoff : payoffs) {
      const auto ratios = draw_path(tables, rules, date, std::log(simulation.a), p, random);
      payoff = RuleCount == 1 ? ratios[0] : ratios[0] - ratios.back();
    }
  };
  return sample_mean(sampling, simulation.a, draw, execution);
}

}  // namespace

Estimate HiddenSolution::simulate(HiddenRule rule, const HiddenSimulation& simulation,
                                  const Execution& execution) const {
  return estimate<1>(*tables_, {rule}, simulation, execution);
}

Estimate HiddenSolution::simulate_difference(HiddenRule rule, HiddenRule versus,
                                             const HiddenSimulation& simulation,
                                             const Execution& execution) const {
  return estimate<2>(*tables_, {rule, versus}, simulation, execution);
}

}  // namespace ultimax
