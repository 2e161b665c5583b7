#include "sensitivities/on_mesh.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/bulk.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax {
namespace {

using namespace continuous;

// Of a parameter's scale: small next to the error allowed, and large next to rounding.
constexpr double bump_share = 1e-5;
// A march carries this many directions at most, which bounds its memory. They dwarf its factoring.
constexpr std::size_t most_directions = 48;

// The equations' terms are linear in these.
enum Parameter { drift, variance };

// Those of the model as its owner gave it, in which a buyer's drift is variance - drift.
Bump bump(const Problem& problem, double power, Parameter parameter) {
  const Model& model = problem.model;
  const int m = model.regimes();
  double least = infinity;
  for (int j = 0; j < m; ++j) least = std::min(least, model.volatility(j));
  const double size =
      bump_share * least * (parameter == drift ? 1 / std::sqrt(problem.horizon) : least);
  const double in_variance = parameter == variance ? size : 0, in_drift = size - in_variance;
  std::vector<double> drifts, volatilities, generator;
  for (int j = 0; j < m; ++j) {
    drifts.push_back(model.drift(j) + (model.is_reciprocal() ? in_variance - in_drift : in_drift));
    volatilities.push_back(std::sqrt(model.variance(j) + in_variance));
    for (int l = 0; l < m; ++l) generator.push_back(model.rate(j, l));
  }
  const Model bumped(std::move(drifts), std::move(volatilities), std::move(generator));
  return {selling_problem(bumped, problem.horizon, power), size};
}

// V = a u^(1 / power), so this turns a change in the field u into one in V.
double value_per_field(double a, double u, double power) {
  return power == 1 ? a : a * std::pow(u, 1 / power - 1) / power;
}

// In another unit of time, the drifts, variances and rates change by one factor, and V stays the
// same. Euler's theorem then gives its derivative in the time left.
void add_time_derivative(const Model& model, std::span<const Probe> probes, Sensitivities& result,
                         const Execution& execution) {
  const auto add = [&](int row, double weight) {
    execution.report(0);
    for (std::size_t k = 0; k < probes.size(); ++k)
      result.at(result.t(), k) -= weight * result.at(row, k) / probes[k].left;
  };
  for (int j = 0; j < model.regimes(); ++j) {
    add(result.drift(j),
        model.is_reciprocal() ? model.variance(j) - model.drift(j) : model.drift(j));
    add(result.volatility(j), model.volatility(j) / 2);
    for (int l = 0; l < model.regimes(); ++l) add(result.rate(j, l), model.rate(j, l));
  }
}

}  // namespace

Sensitivities blank_sensitivities(int regimes, std::size_t points, const Execution& execution) {
  Sensitivities blank{regimes, points, {}};
  blank.table = filled(blank.rows() * points, 0.0, execution);
  return blank;
}

Sensitivities sensitivities_on_mesh(const Problem& problem, double power, const March& march,
                                    std::span<const Probe> probes, const Execution& execution) {
  const int m = problem.model.regimes();
  Sensitivities result = blank_sensitivities(m, probes.size(), execution);
  const Bump bumps[] = {bump(problem, power, drift), bump(problem, power, variance)};
  std::vector<Direction> directions;
  std::vector<int> rows;
  const auto add = [&](Direction direction, int row) {
    directions.push_back(direction);
    rows.push_back(row);
  };
  for (int j = 0; j < m; ++j) {
    add(Direction::of_bump(drift, j), result.drift(j));
    add(Direction::of_bump(variance, j), result.volatility(j));
    for (int l = 0; l < m; ++l)
      if (l != j) add(Direction::of_rate(j, l), result.rate(j, l));
  }

  const auto run_batch = [&](std::ptrdiff_t batch, const Execution& within) {
    const std::size_t first = batch * most_directions;
    const std::size_t count = std::min(most_directions, directions.size() - first);
    TangentMarch tangent(problem, march, bumps, {&directions[first], count});
    Slice slice;
    std::vector<std::pair<Slice::Place, double>> places;
    places.reserve(probes.size());  // to grow would be one long copy
    for (std::size_t begin = 0, end; begin < probes.size(); begin = end) {
      tangent.advance(std::sqrt(probes[begin].left), within);
      tangent.level().fill(slice, march.nodes);
      places.clear();
      for (end = begin; end < probes.size() && probes[end].left == probes[begin].left; ++end) {
        within.report(0);
        const Slice::Place at = slice.place(probes[end].a);
        const auto field = slice.best_derivatives(at, probes[end].regime);
        const double u = problem.sign * field.value, u_z = problem.sign * field.first;
        places.emplace_back(at, value_per_field(at.a, u, power));
        if (batch == 0)
          result.at(result.a(), end) = value_per_field(1, u, power) * (power * u + u_z);
      }
      for (std::size_t d = 0; d < count; ++d) {
        within.report(0);
        tangent.fill(d, slice);
        for (std::size_t k = begin; k < end; ++k) {
          within.report_sometimes(k);
          const auto& [at, factor] = places[k - begin];
          result.at(rows[first + d], k) = factor * slice.best_field(at, probes[k].regime);
        }
      }
    }
  };
  const std::size_t batches = (directions.size() + most_directions - 1) / most_directions;
  const int team = team_size(execution, static_cast<double>(batches));
  check_memory("sensitivities",
               team * TangentMarch::bytes(march, m, std::min(most_directions, directions.size())),
               "use a larger tol, or fewer threads");
  parallel_for(execution, team, static_cast<std::ptrdiff_t>(batches), run_batch);
  for (int j = 0; j < m; ++j) {
    execution.report(0);
    for (std::size_t k = 0; k < probes.size(); ++k)
      result.at(result.volatility(j), k) *= 2 * problem.model.volatility(j);
  }
  add_time_derivative(problem.model, probes, result, execution);
  return result;
}

}  // namespace ultimax
