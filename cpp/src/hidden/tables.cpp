#include "hidden/tables.hpp"

#include <algorithm>

#include "hidden/losses.hpp"
#include "hidden/step.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax::hidden {
namespace {

// Vector operations a step that make one more thread worth its start.
constexpr double work_a_thread = 1e4;

// What the step before needs of one close.
struct Close {
  explicit Close(const Tables& tables)
      : linear(tables.ratios.size(), (tables.loss == Loss::ratio ? 1 : 2) * tables.bar.regimes),
        gains(tables.parts, Columns(tables.ratios.size(), tables.beliefs.size())),
        extents(tables.parts) {}

  Columns linear;
  std::vector<Columns> gains;  // max(D, 0), for each part
  std::vector<int> extents;
};

struct Scratch {
  std::vector<Lanes> shifted, expected;
};

// Stores a block's values at `date`, in the tables and in `earlier`.
void step_block(Tables& tables, const Step& step, const std::vector<PerRegime>& priors, int date,
                int block, const Close& later, Close& earlier, Scratch& scratch) {
  const int regimes = tables.bar.regimes, beliefs = tables.beliefs.size();
  const int first = block * lanes, count = std::min(lanes, tables.ratios.size() - first);
  const LinearExpectations linear = step.expect_linear(block, later.linear, scratch.shifted);
  std::array<BarTerms, lanes> terms;
  for (int lane = 0; lane < count; ++lane) {
    terms[lane] = terms_at(tables, tables.bar, tables.ratios[first + lane], linear, lane);
    double* row = earlier.linear.row(first + lane);
    for (int j = 0; j < regimes; ++j) {
      double stored = row[j] = dot(tables.bar.transition[j], terms[lane].f);
      if (tables.loss == Loss::squared_log)
        stored = row[regimes + j] = dot(tables.bar.transition[j], terms[lane].g);
      tables.stop_values[tables.row(date, first + lane)][j] = stored;
    }
  }
  for (int part = 0; part < tables.parts; ++part) {
    step.expect(block, later.gains[part], later.extents[part], scratch.shifted, scratch.expected);
    const double slice = 1 - (part + 0.5) / tables.parts;
    for (int lane = 0; lane < count; ++lane) {
      PerRegime reward = terms[lane].reward;
      for (int j = 0; j < regimes; ++j) reward[j] -= slice * terms[lane].cost[j];
      double* row = earlier.gains[part].row(first + lane);
      float* gains = &tables.gains[tables.row(date * tables.parts + part, first + lane) * beliefs];
      for (int belief = 0; belief < beliefs; ++belief) {
        const double gain = dot(priors[belief], reward) + scratch.expected[belief][lane];
        gains[belief] = static_cast<float>(gain);
        row[belief] = std::max(gain, 0.0);
      }
    }
  }
}

}  // namespace

Tables::Tables(const Problem& problem, const Resolution& chosen, const Execution& execution)
    : Problem(problem),
      resolution(chosen),
      bar(model, horizon / steps),
      ratios(ratio_axis(problem, resolution)),
      beliefs(model, resolution.beliefs) {
  const std::size_t rows = row(steps + 1, 0), columns = std::size_t{1} * parts * beliefs.size();
  check_memory(
      "steps", 1.0 * rows * (sizeof(PerRegime) + sizeof(float) * columns),
      parts > 1 ? "use fewer steps, parts or regimes" : "use fewer steps, or fewer regimes");
  const double calmest = *std::min_element(&bar.deviation[0], &bar.deviation[0] + bar.regimes);
  tie = 1e-8 * calmest * calmest;
  const double at_deadline = loss == Loss::ratio ? 1 : 0;
  stop_values.assign(rows, {at_deadline, at_deadline, at_deadline});
  gains.resize(rows * columns);

  const Step step(bar, ratios, beliefs, loss, resolution.returns, execution);
  std::vector<PerRegime> priors;
  for (int belief = 0; belief < beliefs.size(); ++belief)
    priors.push_back(hmm::predict(beliefs[belief], bar.transition));
  Close later(*this), earlier(*this);
  for (int node = 0; node < ratios.size(); ++node)
    std::fill_n(later.linear.row(node), bar.regimes, at_deadline);

  std::vector<Scratch> scratch(step.blocks());
  const double work = 1.0 * step.blocks() * step.returns() * (columns + Columns::together);
  const int team = team_size(execution, work / work_a_thread);
  for (int date = steps - 1; date >= 0; --date) {
    const Execution part{execution.threads,
                         [&](double share) { execution.report(1 - (date + 1 - share) / steps); }};
    parallel_for(part, team, step.blocks(), [&](std::ptrdiff_t block) {
      step_block(*this, step, priors, date, static_cast<int>(block), later, earlier,
                 scratch[block]);
    });
    std::swap(later, earlier);
    std::ranges::transform(later.gains, later.extents.begin(), &Columns::extent);
  }
}

}  // namespace ultimax::hidden
