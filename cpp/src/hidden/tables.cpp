// With x the next log return, and primes for the next close, G = E[e^x G'] and waiting is worth
// E[V']. Their difference is E[(e^x - 1) G'] + E[G' - V'], in which nothing cancels.
#include "hidden/tables.hpp"

#include <algorithm>

#include "hidden/step.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax::hidden {
namespace {

// Vector operations a step that make one more thread worth its start.
constexpr double work_a_thread = 1e4;

// Stores a block's values at `date`, and its rows for the step before.
void finish_block(Tables& tables, int date, int block, const Expectations& expected,
                  const std::vector<PerRegime>& priors, int columns, std::vector<double>& rows) {
  const int regimes = tables.bar.regimes, beliefs = tables.beliefs.size();
  for (int lane = 0; lane < lanes && block * lanes + lane < tables.ratios.size(); ++lane) {
    const int node = block * lanes + lane;
    PerRegime stop_value{}, first_gain{};
    for (int j = 0; j < regimes; ++j) {
      first_gain[j] = expected.first_gain[j][lane];
      stop_value[j] = expected.stop_value[j][lane] + first_gain[j];
      // G' falls as x rises, so without a positive drift any gain is rounding.
      if (tables.model.drift(j) <= 0) first_gain[j] = std::min(first_gain[j], 0.0);
    }
    double* row = &rows[node * columns];
    float* gains = &tables.gains[tables.row(date, node) * beliefs];
    for (int belief = 0; belief < beliefs; ++belief) {
      const double gain = dot(priors[belief], first_gain) + expected.gain[belief][lane];
      gains[belief] = static_cast<float>(gain);
      row[belief] = std::max(gain, 0.0);
    }
    for (int j = 0; j < regimes; ++j)
      row[beliefs + j] = tables.stop_values[tables.row(date, node)][j] =
          dot(tables.bar.transition[j], stop_value);
  }
}

}  // namespace

Tables::Tables(const Model& market, double deadline, int bars, double grid_fineness,
               const Execution& execution)
    : model(market),
      horizon(deadline),
      steps(bars),
      fineness(grid_fineness),
      bar(model, horizon / steps),
      ratios(ratio_axis(model, horizon, steps, fineness)),
      beliefs(model, steps, fineness) {
  const std::size_t rows = row(steps + 1, 0);
  check_memory("steps", 1.0 * rows * (sizeof(PerRegime) + sizeof(float) * beliefs.size()),
               "use fewer steps, or fewer regimes");
  const double calmest = *std::min_element(&bar.deviation[0], &bar.deviation[0] + bar.regimes);
  tie = 1e-8 * calmest * calmest;
  stop_values.assign(rows, {1, 1, 1});
  gains.resize(rows * beliefs.size());

  const Step step(bar, ratios, beliefs, execution);
  std::vector<PerRegime> priors;
  for (int belief = 0; belief < beliefs.size(); ++belief)
    priors.push_back(hmm::predict(beliefs[belief], bar.transition));
  std::vector<double> later(ratios.size() * step.columns()), earlier = later;
  for (int node = 0; node < ratios.size(); ++node)
    std::fill_n(&later[node * step.columns() + beliefs.size()], bar.regimes, 1.0);

  std::vector<Expectations> expected(step.blocks());
  const double work = 1.0 * step.blocks() * step.returns() * step.columns();
  const int team = team_size(execution, work / work_a_thread);
  for (int date = steps - 1; date >= 0; --date) {
    const Execution part{execution.threads,
                         [&](double share) { execution.report(1 - (date + 1 - share) / steps); }};
    parallel_for(part, team, step.blocks(), [&](std::ptrdiff_t task) {
      const int block = static_cast<int>(task);
      step.expect(block, later, expected[block]);
      finish_block(*this, date, block, expected[block], priors, step.columns(), earlier);
    });
    later.swap(earlier);
  }
}

}  // namespace ultimax::hidden
