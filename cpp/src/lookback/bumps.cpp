#include "lookback/bumps.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/stepper.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax::lookback {
namespace {

using namespace continuous;

// A bump over its parameter's scale. The error goes as its square, but an edge that passes a node
// leaves a ripple in the values, which a small bump would magnify.
constexpr double smooth_bump = 3e-5, bump_with_edges = 1e-3;

March march_like(const March& pattern, const Problem& problem, const Execution& execution) {
  March march{pattern.nodes, {}};
  Stepper stepper(problem, march.nodes);
  march.levels.push_back(stepper.at_deadline());
  for (const Level& level : std::span(pattern.levels).subspan(1)) {
    execution.report(0);
    march.levels.push_back(stepper.step(march.levels, level.s, execution));
  }
  return march;
}

}  // namespace

Bumps::Bumps(const Contract& contract, std::shared_ptr<const Solved> centre,
             const Execution& execution)
    : centre_(std::move(centre)) {
  const Problem& problem = centre_->problem();
  const March& pattern = centre_->refined().march;
  const double points = 1.0 * pattern.levels.size() * pattern.levels[0].hold.size();
  check_memory("greeks", points * marches_.size() * (2 * sizeof(double) + 1), "use a larger tol");

  double sigma = infinity;
  for (int j = 0; j < problem.model.regimes(); ++j)
    sigma = std::min(sigma, problem.model.volatility(j));
  const double share = problem.stop ? smooth_bump : bump_with_edges;
  sizes_ = {share * sigma,
            share * std::min(sigma / std::sqrt(problem.horizon), 1 / problem.horizon)};
  for (const Contract& moved :
       {contract.shifted(sizes_[volatility], 0), contract.shifted(-sizes_[volatility], 0),
        contract.shifted(0, sizes_[rate]), contract.shifted(0, -sizes_[rate])}) {
    problems_.push_back(problem.stop ? moved.extreme_problem() : moved.american_problem());
    problems_.back().fixed_reach = problem.fixed_reach;
    problems_.back().choices = problem.choices;
  }
  // A march takes about a millisecond for this many points.
  parallel_for(execution, team_size(execution, points / 5e4), std::ssize(marches_),
               [&](std::ptrdiff_t k, const Execution& within) {
                 marches_[k] = march_like(pattern, problems_[k], within);
               });
}

Bumps::Slices Bumps::load(double date, const Execution& execution) const {
  const double s = std::sqrt(centre_->problem().horizon - date);
  Slices slices;
  for (std::size_t k = 0; k < slices.size(); ++k)
    Reader(problems_[k], marches_[k]).at(s, execution).fill(slices[k], marches_[k].nodes);
  return slices;
}

double Bumps::derivative(const Slices& slices, Parameter parameter, double a, int regime) const {
  const Slice &up = slices[2 * parameter], &down = slices[2 * parameter + 1];
  const Slice::Place at = up.place(a);
  return centre_->problem().sign * (up.best_field(at, regime) - down.best_field(at, regime)) /
         (2 * sizes_[parameter]);
}

}  // namespace ultimax::lookback
