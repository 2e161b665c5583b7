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

// One rule on one path.
struct Seller {
  const Thresholds* thresholds;  // in z = log a
  int sold;
  double log_prices = 0;  // summed over the sales
};

// Draws a path from the close `first`, and returns the log of its peak. Prices are over the peak at
// the start. `times`, unless null, gets the dates of the sales.
double follow_path(const Tables& tables, const HiddenSimulation& simulation, int first, PerRegime p,
                   std::span<Seller> sellers, double* times, Random& random) {
  const hidden::Bar& bar = tables.bar;
  double price = -std::log(simulation.a), peak = 0;
  for (int regime = draw_regime(p, random), date = first;; ++date) {
    const bool last = date == tables.last_open, idle = simulation.waits && date == first;
    bool filtering = false;
    for (Seller& seller : sellers) {
      const bool optimal = seller.thresholds->empty();
      const auto sells = [&](int part, double z) {
        return optimal ? tables.stops(date, part, z, tables.beliefs.mix(p))
                       : z >= (*seller.thresholds)[part] && tables.is_open[date];
      };
      for (; seller.sold < tables.parts && (last || (!idle && sells(seller.sold, peak - price)));
           ++seller.sold) {
        seller.log_prices += price;
        if (times) *times++ = tables.horizon * (1.0 * date / tables.steps);
      }
      filtering |= optimal && seller.sold < tables.parts && bar.regimes > 1;
    }
    if (date == tables.steps) return peak;
    regime = draw_regime(bar.transition[regime], random);
    const double x = bar.mean[regime] + bar.deviation[regime] * random.normal();
    if (filtering) p = hmm::posterior(hmm::predict(p, bar.transition), bar.densities(x).data());
    price += x;
    peak = std::max(peak, price);
  }
}

Thresholds checked_logs(Thresholds thresholds, int parts) {
  if (!thresholds.empty() && std::ssize(thresholds) != parts)
    reject("a rule needs a threshold for each of the ", parts, " parts, not ", thresholds.size());
  for (double& threshold : thresholds) {
    if (!(threshold >= 1))
      reject("a rule's threshold must be at least 1, not ", threshold,
             ": it is a level of a, such as 1 / 0.9 for a fall of 10%");
    threshold = std::log(threshold);
  }
  std::ranges::sort(thresholds);  // the parts are alike
  return thresholds;
}

Thresholds for_every_part(HiddenRule rule, int parts) {
  return rule ? Thresholds(parts, *rule) : Thresholds{};
}

}  // namespace

Estimate HiddenSolution::simulate_parts(std::span<const Thresholds> rules,
                                        const HiddenSimulation& simulation,
                                        const Execution& execution) const {
  const Tables& tables = *tables_;
  const int date =
      next_date(checked_time(simulation.t, tables.horizon), tables.horizon, tables.steps);
  if (date > tables.last_open)
    reject("t is after the last open close, number ", tables.last_open,
           ", by which all is sold: start earlier");
  check_ratio(simulation.a);
  check_count("paths", simulation.paths, 2, limits::paths);
  check_count("the number of rules", std::ssize(rules), 1, 2);
  check_count("sold", simulation.sold, 0, tables.parts - 1);
  const int left = tables.parts - simulation.sold;
  const PathRecords& records = simulation.records;
  check_records(records, simulation.paths, left, rules.size());
  const PerRegime p = hidden::checked_probabilities(simulation.probabilities, tables.bar.regimes);
  const std::array logs{checked_logs(rules[0], tables.parts),
                        checked_logs(rules.back(), tables.parts)};

  const bool squared = tables.loss == hidden::Objective::squared_log;
  const double unit = squared ? 1 : simulation.a, log_unit = std::log(unit);
  const auto draw = [&](Random random, std::int64_t path, std::span<double> payoffs) {
    for (double& payoff : payoffs) {
      std::array sellers{Seller{&logs[0], simulation.sold}, Seller{&logs[1], simulation.sold}};
      double* times = records.sale_times.empty() ? nullptr : &records.sale_times[path * left];
      const double peak = follow_path(tables, simulation, date, p,
                                      std::span(sellers).first(rules.size()), times, random);
      const auto loss = [&](const Seller& seller) {
        const double gap = peak - seller.log_prices / left;
        return squared ? gap * gap : std::exp(gap - log_unit);
      };
      payoff = loss(sellers[0]) - (rules.size() > 1 ? loss(sellers[1]) : 0);
      if (times) records.shortfalls[path++] = std::expm1(peak - sellers[0].log_prices / left);
    }
  };
  const Sampling sampling{simulation.paths, simulation.seed,
                          1 + 50'000 / (tables.steps - date + 10), 2};
  return sample_mean(sampling, unit, draw, execution);
}

Estimate HiddenSolution::simulate(HiddenRule rule, const HiddenSimulation& simulation,
                                  const Execution& execution) const {
  return simulate_parts(std::array{for_every_part(rule, parts())}, simulation, execution);
}

Estimate HiddenSolution::simulate_difference(HiddenRule rule, HiddenRule versus,
                                             const HiddenSimulation& simulation,
                                             const Execution& execution) const {
  const std::array rules{for_every_part(rule, parts()), for_every_part(versus, parts())};
  return simulate_parts(rules, simulation, execution);
}

}  // namespace ultimax
