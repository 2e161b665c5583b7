#include "recursion/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/vectors.hpp"
#include "recursion/assemble.hpp"
#include "recursion/kink.hpp"
#include "support/parallel.hpp"

namespace ultimax::recursion {
namespace {

// Below these amounts of work, a thread costs more than it gives.
constexpr double step_products_per_thread = 1e5;
constexpr double total_products_per_thread = 2e7;

}  // namespace

// What the matrices multiply: G_n, and min(G_n, V_n), continued level past the grid.
class Stepper::Inputs {
 public:
  Inputs(int regimes, int size) : regimes_(regimes), size_(size), values_(2 * regimes * size, 1) {}
  double* operator()(int field, int regime) {
    return &values_[(field * regimes_ + regime) * size_];
  }

 private:
  std::size_t regimes_, size_;
  std::vector<double> values_;
};

Stepper::Stepper(const Model& model, double step, Grid grid, int quadrature_order,
                 const Execution& execution)
    : model_(model), step_(step), grid_(std::move(grid)), terms_(model.regimes()) {
  const KernelRules rules(quadrature_order);
  double dense_entries = 0;
  for (int j = 0; j < model.regimes(); ++j)
    dense_entries += std::pow(grid_.cell(kernel_scales(model, j, step, Ending::at_date).rise), 2);
  const Execution quiet{execution.threads, [&](double) { execution.report(0); }};
  parallel_for(
      quiet, team_size(execution, dense_entries / 2e4), 2 * model.regimes(),
      [&](std::ptrdiff_t task, const Execution& within) {
        const int j = static_cast<int>(task / 2);
        const bool stays = task % 2 == 0;
        const double switches = model.exit_rate(j) * step;
        if (stays ? switches > 200 : switches == 0) return;
        const Kernel kernel(model, j, step, stays ? Ending::at_date : Ending::at_switch, rules);
        (stays ? terms_[j].stay : terms_[j].leave) =
            assemble(kernel, stays ? 1 : model.exit_rate(j), grid_, rules.position, within);
      });
  for (const Terms& terms : terms_)
    for (const Band* band : {&terms.stay[0], &terms.stay[1], &terms.leave[0], &terms.leave[1]}) {
      if (band->empty()) continue;
      padded_size_ = std::max(padded_size_, (band->end_column(grid_.size) / tile + 1) * tile);
      least_rows_ =
          std::max({least_rows_, band->dense_rows(), band->end_column(band->dense_rows())});
      products_ += band->products(0, grid_.size);
    }
}

Slice Stepper::at_deadline() const {
  Slice slice;
  for (int i = 0; i < grid_.size; ++i) slice.z.push_back(grid_.node(i));
  slice.stop.assign(slice.z.size() * model_.regimes(), 1.0);
  slice.hold = slice.stop;
  slice.stopping_sets.resize(model_.regimes());
  return slice;
}

// A fixed run of tiles of about equal cost, so that a thread's matrices stay in its own cache.
std::vector<Stepper::Task> Stepper::share(int worker, int team) const {
  std::vector<Task> tasks;
  double before = 0;
  for (int field = 0; field < 2; ++field)
    for (int j = 0; j < model_.regimes(); ++j)
      for (int begin = 0; begin < grid_.size; begin += tile) {
        const double cost = terms_[j].stay[field].products(begin, begin + tile) +
                            terms_[j].leave[field].products(begin, begin + tile);
        const int owner = static_cast<int>(team * (before + cost / 2) / products_);
        before += cost;
        if (owner != worker) continue;
        if (begin == 0 || tasks.empty()) tasks.push_back({field, j, begin, begin});
        tasks.back().end += tile;
      }
  return tasks;
}

// A whole tile is spare, since a stencil spreads farther than a step that is shorter than a cell.
int Stepper::rows_in_reach(int steps) const {
  const int rows = std::max(least_rows_, grid_.cell(grid_.extent * reach(model_, steps * step_)));
  return std::min(grid_.size, (rows / tile + 2) * tile);
}

void Stepper::prepare(int field, int regime, int rows, int next_rows, Slice& slice,
                      Inputs& inputs) const {
  const double* stop = slice.row(slice.stop, regime).data();
  double* input = inputs(field, regime);
  if (field == 0) {
    std::copy_n(stop, rows, input);
  } else {
    StoppingSet& set = slice.stopping_sets[regime];
    choose(grid_, rows, model_.volatility(regime) * std::sqrt(step_), stop,
           slice.row(slice.hold, regime).data(), input, set);
    // At mu = sigma^2 the gain from waiting is positive, but far out it is below rounding.
    if (model_.never_sells_early(regime)) set.clear();
  }
  std::fill(input + rows, input + next_rows + (padded_size_ - grid_.size), input[rows - 1]);
}

void Stepper::multiply(const Task& task, int rows, Inputs& inputs, double* mixture,
                       Slice& slice) const {
  const int field = task.field, j = task.regime, begin = task.begin, end = std::min(task.end, rows);
  if (begin >= end) return;
  double* output = (field == 0 ? slice.stop : slice.hold).data() + j * slice.z.size();
  const Band &stay = terms_[j].stay[field], &leave = terms_[j].leave[field];
  if (!stay.empty()) stay.multiply(inputs(field, j), output, begin, end, false);
  if (leave.empty()) return;
  const int first = leave.first_column(begin), last = leave.end_column(end);
  std::fill(mixture + first, mixture + last, 0.0);
  for (int i = 0; i < model_.regimes(); ++i)
    if (model_.rate(j, i) > 0)
      add_scaled(model_.rate(j, i), inputs(field, i) + first, mixture + first, last - first);
  leave.multiply(mixture, output, begin, end, !stay.empty());
}

void Stepper::march(Slice& slice, int from, int to, const Execution& execution,
                    const std::function<void(const Slice&)>& visit) const {
  const int m = model_.regimes(), count = to - from;
  const int team = team_size(execution, std::min(products_ / step_products_per_thread,
                                                 products_ * count / total_products_per_thread));
  Inputs inputs(m, padded_size_);
  std::vector<std::vector<double>> mixtures(team, std::vector<double>(padded_size_));
  const int report_every = static_cast<int>(1 + 1e7 / products_);
  TeamFailure failure;
  run_team(team, [&](Worker worker) {
    std::vector<Task> tasks;
    failure.guard([&] { tasks = share(worker.index, worker.team); });
    for (int done = 0, rows = rows_in_reach(from);; ++done) {
      const int next_rows = rows_in_reach(from + done + 1);
      failure.guard([&] {
        for (int part = worker.index; part < 2 * m; part += worker.team)
          prepare(part / m, part % m, rows, next_rows, slice, inputs);
      });
      worker.barrier();
      if (worker.index == 0)
        failure.guard([&] {
          if (visit && done > 0) visit(slice);
          if (done % report_every == 0) execution.report(1.0 * done / std::max(count, 1));
        });
      if (failure.agreed(worker) || done == count) return;
      rows = next_rows;
      for (const Task& task : tasks)
        multiply(task, rows, inputs, mixtures[worker.index].data(), slice);
      worker.barrier();
    }
  });
  failure.rethrow();
  const int rows = rows_in_reach(to);
  for (auto* values : {&slice.stop, &slice.hold})
    for (double* row = values->data(); row != values->data() + values->size(); row += grid_.size)
      std::fill(row + rows, row + grid_.size, row[rows - 1]);
}

void Stepper::multiply_only(int repeats) const {
  Slice slice = at_deadline();
  Inputs inputs(model_.regimes(), padded_size_);
  std::vector<double> mixture(padded_size_);
  const std::vector<Task> tasks = share(0, 1);
  for (int repeat = 0; repeat < repeats; ++repeat)
    for (const Task& task : tasks) multiply(task, grid_.size, inputs, mixture.data(), slice);
}

}  // namespace ultimax::recursion
