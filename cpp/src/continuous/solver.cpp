#include "continuous/solver.hpp"

#include <utility>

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
      extrapolated_(refine(problem_, tol, tuning, execution)) {
  if (!(extrapolated_.error < 1))
    reject(
        "model: its drifts are so large next to its volatilities that no digit can be found "
        "within the limit on work: check their units, or use a shorter horizon");
}

std::vector<double> SolvedProblem::times() const {
  const std::vector<Level>& levels = extrapolated_.march.levels;
  std::vector<double> dates{0};
  for (std::size_t k = levels.size() - 2; k > 1; --k)
    if (const double date = problem_.horizon - levels[k].s * levels[k].s;
        date > dates.back() && date < problem_.horizon)
      dates.push_back(date);
  dates.push_back(problem_.horizon);
  return dates;
}

void SolvedProblem::load(double date, Slice& slice, const Execution& execution) const {
  with_level(date, execution, [&](const Level& at) {
    at.fill(slice, extrapolated_.march.nodes);
    extrapolated_.richardson.correct(at, slice);
  });
  if (problem_.sign < 0)
    for (auto* field : {&slice.stop, &slice.continuation})
      for (double& u : *field) u = -u;
  slice.date = date;
}

std::vector<StoppingSet> SolvedProblem::stopping_sets(double date) const {
  return with_level(date, {},
                    [&](const Level& at) { return at.stopping_sets(problem_.model.regimes()); });
}

}  // namespace ultimax::continuous
