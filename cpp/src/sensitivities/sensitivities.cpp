#include "ultimax/sensitivities.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/solver.hpp"
#include "sensitivities/on_pair.hpp"
#include "solution/surface.hpp"
#include "support/bulk.hpp"
#include "support/checks.hpp"

namespace ultimax {
namespace {

using continuous::Problem;
using continuous::SolvedProblem;

// The error allowed at the default tol. Beside an edge the meshes are of third order in it, where
// they are of fourth in the values, which gives the power for a looser tol.
constexpr double promised_error = 2e-4, default_tol = 1e-6, tol_power = 0.75;
// After an edge has raced away the meshes converge slowly, and the estimate can be under half the
// error. So a point must pass with a margin, in the rounds that are still cheap.
constexpr double aim = 0.4;
constexpr int cheap_rounds = 2, most_rounds = 4;
// Each round divides tol by the first. The steps behind an edge heed no tol below the default, so
// the later rounds divide them by the second.
constexpr double tightening = 8, edge_tightening = 4;
// A later round solves only the last part of the period: a power of this share, just enough.
constexpr double horizon_share = 0.25;
// The relative rounding of a derivative, which comes from a small bump of the coefficients.
constexpr double term_rounding = 1e-10;

// V = a there. Just before, it gains from waiting or not, and at the peak it rises like a root.
void fill_at_deadline(const Problem& problem, double power, const Probe& probe,
                      Sensitivities& result) {
  const double growth = problem.best.regimes[probe.regime].growth;
  result.at(result.a(), probe.column) = 1;
  result.at(result.t(), probe.column) =
      probe.a == 1 ? -infinity : probe.a * std::max(0.0, -growth / power);
}

// Fills the probes' columns, and returns the probes whose error is above the target.
std::vector<Probe> fill(const SolvedProblem& solved, double power, std::span<const Probe> probes,
                        double target, Sensitivities& result, const Execution& execution) {
  const Sensitivities found = sensitivities_on_pair(solved, power, probes, execution);
  std::vector<Probe> missed;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    execution.report_sometimes(k);
    const std::size_t column = probes[k].column;
    for (int row = 0; row < result.rows(); ++row) result.at(row, column) = found.at(row, k);
    if (found.at(found.error_estimate(), k) > target) missed.push_back(probes[k]);
  }
  return missed;
}

// The derivative in t is a sum, whose terms grow with a and can cancel. No mesh shows or cures
// that.
double error_of_rounding(const Model& model, const Probe& probe, const Sensitivities& result) {
  double size = 0;
  for (int j = 0; j < model.regimes(); ++j)
    size += model.volatility(j) * std::abs(result.at(result.volatility(j), probe.column));
  return term_rounding * size / probe.left /
         std::max(1.0, std::abs(result.at(result.t(), probe.column)));
}

}  // namespace

Sensitivities sensitivities(const Solution& solution, std::span<const double> t,
                            std::span<const double> a, std::span<const int> regime,
                            const Execution& execution) {
  const SolvedProblem* solved = solution.surface().solved();
  if (!solved)
    reject("sensitivities need a solution in continuous time: solve again without steps");
  if (solved->problem().loss)
    reject(
        "a solution with a loss has no sensitivities: use a power, or solve at nearby parameters");
  if (a.size() != t.size() || regime.size() != t.size())
    reject("t, a and regime must have the same length");
  const Problem& problem = solved->problem();
  const Model& model = problem.model;
  const double horizon = problem.horizon, power = solution.power().value();
  // Two tables of the points, two of them with their neighbours, and the probes and their places.
  const double bytes = 8.0 * sizeof(double) * Sensitivities{model.regimes(), 0, {}}.rows() + 600;
  check_memory("sensitivities", bytes * static_cast<double>(t.size()),
               "ask for fewer points at a time");

  Sensitivities result = blank_sensitivities(model.regimes(), t.size(), execution);
  std::vector<Probe> probes;
  probes.reserve(t.size());
  for (std::size_t k = 0; k < t.size(); ++k) {
    execution.report_sometimes(k);
    check_ratio(a[k]);
    check_regime(model, regime[k]);
    const Probe probe{horizon - checked_time(t[k], horizon), a[k], regime[k], k};
    if (probe.left > 0)
      probes.push_back(probe);
    else
      fill_at_deadline(problem, power, probe, result);
  }
  if (probes.empty()) return result;
  sort_by(probes, [](const Probe& probe) { return probe.left; }, execution);

  const std::vector<Probe> all = probes;
  double tol = solved->tol();
  const double target = promised_error * std::pow(std::max(1.0, tol / default_tol), tol_power);
  probes = fill(*solved, power, probes, aim * target, result, execution);
  continuous::Tuning tuning;
  for (int round = 1; round < most_rounds && !probes.empty(); ++round) {
    tol /= tightening;
    const double allowed = round < cheap_rounds ? aim * target : target;
    std::vector<Probe> missed;
    for (auto first = probes.begin(); first != probes.end();) {
      double part = horizon;
      while (part * horizon_share >= first->left) part *= horizon_share;
      const auto last = std::ranges::upper_bound(probes, part, {}, &Probe::left);
      // The values rise with the root of the time left, and their error must fall with them.
      const SolvedProblem finer(continuous::selling_problem(model, part, power),
                                tol * std::sqrt(part / horizon), execution, tuning);
      const std::vector<Probe> still =
          fill(finer, power, {first, last}, allowed, result, execution);
      missed.insert(missed.end(), still.begin(), still.end());
      first = last;
    }
    probes = std::move(missed);
    tuning.edge_step /= edge_tightening;
  }
  for (const Probe& probe : all) {
    execution.report_sometimes(probe.column);
    double& error = result.at(result.error_estimate(), probe.column);
    error = std::max(error, error_of_rounding(model, probe, result));
    result.on_target &= error <= target;
  }
  return result;
}

}  // namespace ultimax
