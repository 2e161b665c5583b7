#include "sensitivities/on_pair.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ultimax {
namespace {

using namespace continuous;

// Shares of the distance between the marches: the one that corrects the fine march, and the error
// that is then left, without edges and with them. Their evidence is bench/test_sensitivities.py.
constexpr double correction = 0.08, smooth_share = 0.12, rough_share = 1;
// Edges make the errors ripple, so the marches can agree at one point by chance. They are compared
// this many standard deviations to either side too.
constexpr double neighbour_distance = 0.2;
// A derivative has a kink at an edge, and so shares the error of its place. This is a usual one, in
// z, per root of tol. Both marches can have it.
constexpr double edge_error = 0.07;

double neighbour_step(const Model& model, const Probe& probe) {
  return neighbour_distance * model.volatility(probe.regime) * std::sqrt(probe.left);
}

// V is level at the peak, so a neighbour beyond it is reflected.
std::vector<Probe> with_neighbours(const Model& model, std::span<const Probe> probes,
                                   const Execution& execution) {
  std::vector<Probe> all;
  all.reserve(3 * probes.size());
  for (const Probe& probe : probes) {
    execution.report_sometimes(all.size());
    const double factor = std::exp(neighbour_step(model, probe));
    for (double a : {probe.a, probe.a * factor, std::max(probe.a / factor, factor / probe.a)})
      all.push_back({probe.left, a, probe.regime, probe.column});
  }
  return all;
}

}  // namespace

Sensitivities sensitivities_on_pair(const SolvedProblem& solved, double power,
                                    std::span<const Probe> probes, const Execution& execution) {
  const Problem& problem = solved.problem();
  const March& fine_march = solved.extrapolated().march;
  const March coarse_march = solved.extrapolated().richardson.coarse(fine_march);
  const bool has_edges = std::ranges::any_of(
      fine_march.levels, [](const Level& level) { return !level.edges.empty(); });
  const std::vector<Probe> all = has_edges ? with_neighbours(problem.model, probes, execution)
                                           : std::vector(probes.begin(), probes.end());
  const std::size_t stride = all.size() / probes.size();
  const Sensitivities fine = sensitivities_on_mesh(problem, power, fine_march, all, execution);
  const Sensitivities coarse = sensitivities_on_mesh(problem, power, coarse_march, all, execution);

  Sensitivities result = blank_sensitivities(fine.regimes, probes.size(), execution);
  // The first steps are of lower order.
  const double end_of_start =
      coarse_march.levels[std::min<std::size_t>(order, coarse_march.levels.size() - 1)].s;
  const double misplacement = edge_error * std::sqrt(solved.tol());
  for (std::size_t k = 0; k < probes.size(); ++k) {
    execution.report(0);
    const double s = std::sqrt(probes[k].left);
    const double share = has_edges || s < end_of_start ? rough_share : smooth_share;
    // Within the first step, both marches take the same one.
    double error = s < coarse_march.levels[2].s ? infinity : 0;
    for (int row = 0; row <= result.t(); ++row) {
      const double* values = &fine.table[row * all.size() + k * stride];
      const double* rough = &coarse.table[row * all.size() + k * stride];
      result.at(row, k) = values[0] + correction * (values[0] - rough[0]);
      for (std::size_t n = 0; n < stride; ++n)
        error = std::max(
            error, share * std::abs(values[n] - rough[n]) / std::max(1.0, std::abs(values[n])));
      if (!has_edges || row >= result.a()) continue;
      const double kink = std::abs(values[1] + values[2] - 2 * values[0]) /
                          neighbour_step(problem.model, probes[k]);
      error = std::max(error, misplacement * kink / std::max(1.0, std::abs(values[0])));
    }
    result.at(result.error_estimate(), k) = error;
  }
  return result;
}

}  // namespace ultimax
