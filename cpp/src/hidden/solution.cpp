#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "hidden/tables.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/hidden.hpp"

namespace ultimax {
namespace {

using hidden::PerRegime;
using hidden::Tables;

// The smallest a that stops.
double boundary(const Tables& tables, int date, const hidden::Beliefs::Mix& mix) {
  int node = 0;
  while (!tables.stops(date, tables.ratios[node], mix))
    if (++node == tables.ratios.size()) return std::numeric_limits<double>::infinity();
  if (node == 0) return 1;
  double waits = tables.ratios[node - 1], stops = tables.ratios[node];
  for (int round = 0; round < 30; ++round) {
    const double middle = 0.5 * (waits + stops);
    (tables.stops(date, middle, mix) ? stops : waits) = middle;
  }
  // The margin outlasts the rounding of exp and log, so that the boundary itself stops.
  return std::exp(stops) * (1 + 1e-14);
}

double evaluate_one(const Tables& tables, Quantity quantity, int date, double a,
                    const PerRegime& p) {
  const auto mix = tables.beliefs.mix(p);
  if (quantity == Quantity::boundary) return boundary(tables, date, mix);
  const double z = std::log(a);
  if (quantity == Quantity::should_stop) return tables.stops(date, z, mix);
  const double stop_value = date == tables.steps ? 1 : std::max(tables.stop_value(date, z, p), 1.0);
  if (quantity == Quantity::stop_value) return a * stop_value;
  const double gain = tables.gain(date, z, mix);
  const bool sells = quantity == Quantity::value && gain <= tables.tie;
  return std::max(1.0, a * (stop_value - (sells ? 0 : gain)));
}

}  // namespace

HiddenSolution::HiddenSolution(std::shared_ptr<const Tables> tables) : tables_(std::move(tables)) {}

std::vector<double> HiddenSolution::times() const {
  return dates_from(0, tables_->horizon, tables_->steps);
}

void HiddenSolution::evaluate(Quantity quantity, std::span<const double> t,
                              std::span<const double> a, std::span<const double> probabilities,
                              std::span<double> result, const Execution& execution) const {
  const Tables& tables = *tables_;
  const int regimes = tables.bar.regimes;
  if (a.size() != t.size() || result.size() != t.size() ||
      probabilities.size() != t.size() * regimes)
    reject("t, a, the rows of probabilities and the result must be equal in number");
  constexpr std::ptrdiff_t chunk = 2048;
  const std::ptrdiff_t count = std::ssize(t), chunks = (count + chunk - 1) / chunk;
  parallel_for(execution, team_size(execution, chunks / 2.0), chunks, [&](std::ptrdiff_t task) {
    for (auto k = task * chunk; k < std::min(count, (task + 1) * chunk); ++k) {
      const int date = next_date(checked_time(t[k], tables.horizon), tables.horizon, tables.steps);
      check_ratio(a[k]);
      const PerRegime p =
          hidden::checked_probabilities(probabilities.subspan(k * regimes, regimes), regimes);
      result[k] = evaluate_one(tables, quantity, date, a[k], p);
    }
  });
}

double HiddenSolution::error_estimate(const Execution& execution) const {
  const Tables& fine = *tables_;
  const Tables coarse(fine.model, fine.horizon, fine.steps, 0.7 * fine.fineness, execution);
  // Errors fall at least as the square of the spacing: the coarse ones are twice as large or more.
  double worst = 0;
  for (int left = fine.steps; left > 0; left = left * 2 / 3) {
    execution.report(1);
    for (int node = 0; node < fine.ratios.size(); ++node)
      for (int belief = 0; belief < fine.beliefs.size(); ++belief)
        for (const Quantity quantity : {Quantity::stop_value, Quantity::value}) {
          const auto on = [&](const Tables& tables) {
            return evaluate_one(tables, quantity, fine.steps - left, std::exp(fine.ratios[node]),
                                fine.beliefs[belief]);
          };
          worst = std::max(worst, std::abs(on(coarse) / on(fine) - 1));
        }
  }
  return worst;
}

HiddenSolution solve_hidden(const Model& model, double horizon, int steps, double fineness,
                            const Execution& execution) {
  if (model.regimes() > limits::hidden_regimes)
    reject("model has ", model.regimes(), " regimes, but at most ", limits::hidden_regimes,
           " can be hidden, since each adds a dimension to the grid: use fewer regimes");
  check_horizon(model, horizon);
  check_count("steps", steps, 1, limits::hidden_steps);
  if (!(fineness >= 0.5 && fineness <= 8)) reject("fineness must be from 0.5 to 8, not ", fineness);
  return HiddenSolution(std::make_shared<const Tables>(model, horizon, steps, fineness, execution));
}

}  // namespace ultimax
