#include "hidden/tables.hpp"

#include <algorithm>

#include "hidden/losses.hpp"
#include "hidden/step.hpp"
#include "support/bulk.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax::hidden {
namespace {

// Vector operations a step that make one more thread worth its start.
constexpr double work_a_thread = 1e4;

// What the step before needs of one close.
struct Close {
  explicit Close(const Tables& tables)
      : linear(tables.ratios.size(),
               (tables.loss == Objective::ratio ? 1 : 2) * tables.bar.regimes),
        carried(linear),
        gains(tables.parts, Columns(tables.ratios.size(), tables.beliefs.size())),
        extents(tables.parts) {}

  Columns linear;
  Columns carried;  // if it is shut: the reward, and the cost, of the bars to the next open close
  std::vector<Columns> gains;  // max(D, 0), for each part
  std::vector<int> extents;
};

struct Scratch {
  std::vector<Lanes> shifted, expected;
};

// Adds to a block's terms those of the shut closes that follow.
void add_carried(const Step& step, int block, const Close& later,
                 std::array<BarTerms, lanes>& terms, int regimes, Scratch& scratch) {
  const LinearExpectations carried = step.expect_linear(block, later.carried, scratch.shifted);
  for (int lane = 0; lane < lanes; ++lane)
    for (int j = 0; j < regimes; ++j) {
      terms[lane].reward[j] += carried.f[j][lane];
      terms[lane].cost[j] += carried.g[j][lane];
    }
}

// At a shut close, moves a node's reward and cost from its gains to `carried`, and into its G.
void carry(const Tables& tables, BarTerms& terms, double* carried, PerRegime& stop_value) {
  const int regimes = tables.bar.regimes;
  for (int j = 0; j < regimes; ++j) {
    stop_value[j] -= carried[j] = dot(tables.bar.transition[j], terms.reward);
    if (tables.loss == Objective::ratio) continue;
    carried[regimes + j] = dot(tables.bar.transition[j], terms.cost);
    stop_value[j] += 0.5 * carried[regimes + j];  // the mean slice
  }
  terms.reward = terms.cost = {};
}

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
      if (tables.loss == Objective::squared_log)
        stored = row[regimes + j] = dot(tables.bar.transition[j], terms[lane].g);
      tables.stop_values[tables.row(date, first + lane)][j] = stored;
    }
  }
  if (date >= tables.last_open) return;
  if (!tables.is_open[date + 1]) add_carried(step, block, later, terms, regimes, scratch);
  if (!tables.is_open[date])
    for (int lane = 0; lane < count; ++lane)
      carry(tables, terms[lane], earlier.carried.row(first + lane),
            tables.stop_values[tables.row(date, first + lane)]);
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

std::vector<bool> open_closes(const Problem& problem) {
  std::vector<bool> is_open(problem.steps + 1, true);
  for (const int date : problem.shut) {
    if (date < 0 || date > problem.steps)
      reject("shut has ", date, ", but the closes are numbered from 0 to steps, ", problem.steps);
    is_open[date] = false;
  }
  return is_open;
}

int last_of(const std::vector<bool>& is_open) {
  const auto last = std::find(is_open.rbegin(), is_open.rend(), true);
  if (last == is_open.rend())
    reject("shut has every close, so there is no chance to trade: leave at least one open");
  return static_cast<int>(is_open.rend() - last) - 1;
}

}  // namespace

Tables::Tables(const Problem& problem, const Resolution& chosen, const Execution& execution)
    : Problem(problem),
      is_open(open_closes(problem)),
      last_open(last_of(is_open)),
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
  const double at_deadline = loss == Objective::ratio ? 1 : 0;
  stop_values = filled(rows, PerRegime{at_deadline, at_deadline, at_deadline}, execution);
  gains = filled(rows * columns, 0.0f, execution);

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
