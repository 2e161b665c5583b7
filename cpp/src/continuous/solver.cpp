#include "continuous/solver.hpp"

#include <memory>
#include <utility>

#include "continuous/loss_problem.hpp"
#include "support/checks.hpp"

namespace ultimax::continuous {

void check_tolerance(double tol) {
  if (!(tol > 0 && tol < 1))
    reject("tol is a relative error, and must be between 0 and 1, such as 1e-6, not ", tol);
}

SolvedProblem::SolvedProblem(Problem problem, double tol, const Execution& execution,
                             const Tuning& tuning)
    : problem_(std::move(problem)),
      tol_(tol),
      extrapolated_(refine(problem_, tol, tuning, execution)),
      breaks_(problem_.breaks(extrapolated_.march.nodes)) {
  if (!(extrapolated_.error < 1))
    reject(
        "model: its drifts are so large next to its volatilities that no digit can be found "
        "within the limit on work: check their units, or use a shorter horizon");
}

std::vector<double> SolvedProblem::times() const {
  const std::vector<Level>& levels = extrapolated_.march.levels;
  std::vector<double> dates{0};
  for (std::size_t k = levels.size() - 2; k > 1 && levels[k].s > problem_.resolved_from; --k)
    if (const double date = problem_.horizon - levels[k].s * levels[k].s;
        date > dates.back() && date < problem_.horizon)
      dates.push_back(date);
  dates.push_back(problem_.horizon);
  return dates;
}

// Two threads may both solve it. Neither waits, so a fork leaves no lock held.
const SolvedProblem& SolvedProblem::resolving(double left, const Execution& execution) const {
  const double part = problem_.resolved_from * problem_.resolved_from;
  if (left >= part) return *this;
  const SolvedProblem* kept = last_part_.load();
  if (!kept) {
    auto made = std::make_unique<const SolvedProblem>(
        loss_problem(problem_.model, part, *problem_.loss, tol_), tol_, execution);
    if (made->extrapolated_.error > std::max(tol_, extrapolated_.error))
      reject("t is within ", part,
             " of the deadline, where tol cannot be kept beside a jump of the ",
             "loss: use an earlier t, or a larger tol");
    if (last_part_.compare_exchange_strong(kept, made.get())) kept = made.release();
  }
  return kept->resolving(left, execution);
}

void SolvedProblem::load(double date, Slice& slice, const Execution& execution) const {
  const double left = problem_.horizon - date;
  resolving(left, execution).load_at(left, slice, execution);
  slice.date = date;
}

void SolvedProblem::load_at(double left, Slice& slice, const Execution& execution) const {
  with_level(left, execution, [&](const Level& at) {
    at.fill(slice, extrapolated_.march.nodes);
    extrapolated_.richardson.correct(at, slice);
  });
  slice.breaks = breaks_;
  if (problem_.sign < 0)
    for (auto* field : {&slice.stop, &slice.continuation})
      for (double& u : *field) u = -u;
}

std::vector<StoppingSet> SolvedProblem::stopping_sets(double date) const {
  const double left = problem_.horizon - date;
  return resolving(left, {}).with_level(
      left, {}, [&](const Level& at) { return at.stopping_sets(problem_.model.regimes()); });
}

}  // namespace ultimax::continuous
