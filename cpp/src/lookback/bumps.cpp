#include "lookback/bumps.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax::lookback {
namespace {

using namespace continuous;

// A bump over its parameter's scale. The error goes as its square, but an edge that passes a node
// leaves a ripple in the values, which a small bump would magnify.
constexpr double smooth_bump = 3e-5, bump_with_edges = 1e-3;
// Early exercise sets in at a rate of zero, so a bump is at most this share of a small rate, unless
// that would shrink it more than `most_shrinking` times.
constexpr double share_of_rate = 0.02, most_shrinking = 30;

// Of the bumps in volatility and in rate.
std::array<double, 2> choose_sizes(const Contract& contract) {
  double sigma = infinity, rate = infinity;
  for (int j = 0; j < contract.model.regimes(); ++j) {
    sigma = std::min(sigma, contract.model.volatility(j));
    if (contract.rates[j] != 0) rate = std::min(rate, std::abs(contract.rates[j]));
  }
  const double scale = std::min(sigma / std::sqrt(contract.horizon), 1 / contract.horizon);
  if (!contract.may_exercise_early()) return {smooth_bump * sigma, smooth_bump * scale};
  const double usual = bump_with_edges * scale;
  return {bump_with_edges * sigma, std::clamp(share_of_rate * rate, usual / most_shrinking, usual)};
}

}  // namespace

Bumps::Bumps(const Contract& contract, std::shared_ptr<const SolvedProblem> centre,
             const Execution& execution)
    : centre_(std::move(centre)), sizes_(choose_sizes(contract)) {
  const Problem& problem = centre_->problem();
  const March& pattern = centre_->extrapolated().march;
  const double points = 1.0 * pattern.levels.size() * pattern.levels[0].best.size();
  check_memory("greeks", points * marches_.size() * (2 * sizeof(double) + 1), "use a larger tol");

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
                 marches_[k] = march_like(problems_[k], pattern, within);
               });
}

Bumps::Slices Bumps::load(double date, const Execution& execution) const {
  const double s = std::sqrt(centre_->problem().horizon - date);
  Slices slices;
  for (std::size_t k = 0; k < slices.size(); ++k)
    DenseOutput(problems_[k], marches_[k]).at(s, execution).fill(slices[k], marches_[k].nodes);
  return slices;
}

double Bumps::derivative(const Slices& slices, Parameter parameter, double a, int regime) const {
  const Slice &up = slices[2 * parameter], &down = slices[2 * parameter + 1];
  const Slice::Place at = up.place(a);
  return centre_->problem().sign * (up.best_field(at, regime) - down.best_field(at, regime)) /
         (2 * sizes_[parameter]);
}

}  // namespace ultimax::lookback
