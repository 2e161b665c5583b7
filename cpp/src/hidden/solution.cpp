#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "hidden/distance.hpp"
#include "hidden/tables.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/hidden.hpp"

namespace ultimax {
namespace {

using hidden::Objective;
using hidden::PerRegime;
using hidden::Tables;

// The smallest a that stops.
double boundary(const Tables& tables, int date, int part, const hidden::Beliefs::Mix& mix) {
  int node = 0;
  while (!tables.stops(date, part, tables.ratios[node], mix))
    if (++node == tables.ratios.size()) return std::numeric_limits<double>::infinity();
  if (node == 0) return 1;
  double waits = tables.ratios[node - 1], stops = tables.ratios[node];
  for (int round = 0; round < 30; ++round) {
    const double middle = 0.5 * (waits + stops);
    (tables.stops(date, part, middle, mix) ? stops : waits) = middle;
  }
  // The margin outlasts the rounding of exp and log, so that the boundary itself stops.
  return std::exp(stops) * (1 + 1e-14);
}

// Any quantity but the boundary.
double evaluate_one(const Tables& tables, Quantity quantity, int date, double a,
                    const PerRegime& p) {
  const auto mix = tables.beliefs.mix(p);
  const double z = std::log(a);
  if (quantity == Quantity::should_stop) {
    int sold = 0;
    while (sold < tables.parts && tables.stops(date, sold, z, mix)) ++sold;
    return sold;
  }
  if (date > tables.last_open) return std::numeric_limits<double>::quiet_NaN();
  double gain = 0;
  for (int part = 0; part < tables.parts && quantity != Quantity::stop_value; ++part)
    if (const double more = tables.gain(date, part, z, mix);
        more > tables.tie || quantity == Quantity::continuation_value)
      gain += more / tables.parts;
  const double stored = tables.stop_value(date, z, p);
  if (tables.loss == Objective::squared_log) return std::max(0.0, z * z + stored - gain);
  // Only a sale that has to wait can do better than today's ratio.
  const double least = tables.is_open[date] ? 1 : 0;
  return std::max(1.0, a * ((date == tables.steps ? 1 : std::max(stored, least)) - gain));
}

// Errors fall at least as the square of the spacing, so with this share of the nodes they are twice
// the fine ones or more.
constexpr double coarser = 0.7;

void check_problem(const hidden::Problem& problem) {
  if (problem.model.regimes() > limits::hidden_regimes)
    reject("model has ", problem.model.regimes(), " regimes, but at most ", limits::hidden_regimes,
           " can be hidden, since each adds a dimension to the grid: use fewer regimes");
  check_horizon(problem.model, problem.horizon);
  check_count("steps", problem.steps, 1, limits::hidden_steps);
  check_count("parts", problem.parts, 1, limits::parts);
}

HiddenSolution solve(const hidden::Problem& problem, const HiddenAccuracy& accuracy,
                     const Execution& execution) {
  check_problem(problem);
  const auto on = [&](const hidden::Resolution& resolution) {
    return std::make_shared<const Tables>(problem, resolution, execution);
  };
  auto fine = on(accuracy.tol ? resolution_for(problem, *accuracy.tol) : usual_resolution(problem));
  if (!accuracy.tol || !accuracy.checked) return HiddenSolution(fine);
  // The limit on work: about a second a bar.
  const double finest = problem.model.regimes() < 3 ? 5 : 1.4;
  for (auto coarse = on(fine->resolution.times(coarser));;) {
    const double error = distance(*coarse, *fine, execution);
    if (error <= *accuracy.tol || fine->resolution.beliefs > finest)
      return HiddenSolution(fine, error);
    coarse = fine;
    fine = on(fine->resolution.times(1 / coarser));
  }
}

}  // namespace

HiddenSolution::HiddenSolution(std::shared_ptr<const Tables> tables, std::optional<double> error)
    : tables_(std::move(tables)), error_(error) {}

std::vector<double> HiddenSolution::times() const {
  return dates_from(0, tables_->horizon, tables_->steps);
}

int HiddenSolution::parts() const { return tables_->parts; }

void HiddenSolution::evaluate(Quantity quantity, std::span<const double> t,
                              std::span<const double> a, std::span<const double> probabilities,
                              std::span<double> result, const Execution& execution) const {
  const Tables& tables = *tables_;
  const int regimes = tables.bar.regimes;
  const int width = quantity == Quantity::boundary ? tables.parts : 1;
  if (a.size() != t.size() || result.size() != t.size() * width ||
      probabilities.size() != t.size() * regimes)
    reject("t, a, the rows of probabilities and the result must be equal in number");
  // A boundary is a search through up to a few hundred values, for each part.
  const std::ptrdiff_t chunk = quantity == Quantity::boundary ? 16 : 2048;
  const std::ptrdiff_t count = std::ssize(t), chunks = (count + chunk - 1) / chunk;
  parallel_for(execution, team_size(execution, chunks / 2.0), chunks, [&](std::ptrdiff_t task) {
    for (auto k = task * chunk; k < std::min(count, (task + 1) * chunk); ++k) {
      const int date = next_date(checked_time(t[k], tables.horizon), tables.horizon, tables.steps);
      check_ratio(a[k]);
      const PerRegime p =
          hidden::checked_probabilities(probabilities.subspan(k * regimes, regimes), regimes);
      for (int part = 0; part < width; ++part)
        result[k * width + part] = quantity == Quantity::boundary
                                       ? boundary(tables, date, part, tables.beliefs.mix(p))
                                       : evaluate_one(tables, quantity, date, a[k], p);
    }
  });
}

double HiddenSolution::error_estimate(const Execution& execution) const {
  if (error_) return *error_;
  return distance(Tables(*tables_, tables_->resolution.times(coarser), execution), *tables_,
                  execution);
}

HiddenSolution solve_hidden(const Model& model, double horizon, int steps, double fineness,
                            const Execution& execution) {
  const hidden::Problem problem{model, horizon, steps};
  check_problem(problem);
  if (!(fineness >= 0.5 && fineness <= 8)) reject("fineness must be from 0.5 to 8, not ", fineness);
  return HiddenSolution(std::make_shared<const Tables>(
      problem, usual_resolution(problem).times(fineness), execution));
}

HiddenSolution solve_hidden_within(const Model& model, double horizon, int steps,
                                   const HiddenAccuracy& accuracy, const Execution& execution,
                                   const ShutCloses& shut) {
  return solve({model, horizon, steps, Objective::ratio, 1, shut}, accuracy, execution);
}

HiddenSolution solve_ladder(const Model& model, double horizon, int steps, int parts,
                            const HiddenAccuracy& accuracy, const Execution& execution,
                            const ShutCloses& shut) {
  return solve({model.with_log_drift(0), horizon, steps, Objective::squared_log, parts, shut},
               accuracy, execution);
}

}  // namespace ultimax
