#include "lookback/tangents.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "support/checks.hpp"

namespace ultimax::lookback {
namespace {

using namespace continuous;

// Of a parameter's scale, as `Bump` asks. It moves only coefficients, and never a decision.
constexpr double bump_share = 1e-5;
// A checkpoint takes the memory of ten levels, so together they take as much as the march.
constexpr std::size_t levels_a_checkpoint = 10;
// The price's ripples are kept below tol, and rho's are about those over the rate. So if a rate
// times the horizon is below this many times tol, they could reach a thousandth of rho.
constexpr double tiny_rate = 1e3;

const Direction directions[] = {Direction::of_bump(Tangents::volatility),
                                Direction::of_bump(Tangents::rate)};

// Rho has a kink at an edge that does not shrink with the rate. So with a tiny one, BDF4 can grow
// ripples in rho on steps that the price bears. BDF2 is A-stable.
int step_order(const SolvedProblem& solved) {
  const Problem& problem = solved.problem();
  for (std::size_t j = 0; j < problem.choices.size(); ++j)
    if (problem.choices[j] == Choice::open &&
        std::abs(problem.best.regimes[j].growth) * problem.horizon < tiny_rate * solved.tol())
      return 2;
  return order;
}

std::array<Bump, 2> bumps_of(const Contract& contract, const Problem& problem) {
  const auto bump = [&](double volatility, double rate) {
    const Contract moved = contract.shifted(volatility, rate);
    Problem bumped = problem.stop ? moved.extreme_problem() : moved.american_problem();
    bumped.fixed_reach = problem.fixed_reach;
    return Bump{std::move(bumped), volatility + rate};
  };
  double least = infinity;
  for (int j = 0; j < contract.model.regimes(); ++j)
    least = std::min(least, contract.model.volatility(j));
  const double size = bump_share * least;
  return {bump(size, 0), bump(0, size / std::sqrt(contract.horizon))};
}

}  // namespace

Tangents::Tangents(const Contract& contract, std::shared_ptr<const SolvedProblem> solved,
                   const Execution& execution)
    : solved_(std::move(solved)), bumps_(bumps_of(contract, solved_->problem())) {
  const March& march = solved_->extrapolated().march;
  const double points = 1.0 * march.levels.size() * march.levels[0].best.size();
  check_memory("greeks",
               points * 2 * sizeof(double) +
                   TangentMarch::bytes(march, contract.model.regimes(), bumps_.size()),
               "use a larger tol");
  TangentMarch tangent = start();
  for (std::size_t k = levels_a_checkpoint; k < march.levels.size(); k += levels_a_checkpoint) {
    tangent.advance(march.levels[k].s, execution);
    checkpoints_.emplace(march.levels[k].s, tangent.checkpoint());
  }
}

TangentMarch Tangents::start() const {
  return {solved_->problem(), solved_->extrapolated().march, bumps_, directions,
          step_order(*solved_)};
}

Tangents::Slices Tangents::load(double date, TangentMarch& tangent,
                                const Execution& execution) const {
  const double s = std::sqrt(solved_->problem().horizon - date);
  if (const auto later = checkpoints_.upper_bound(s); later != checkpoints_.begin())
    tangent.skip_to(std::prev(later)->second);
  tangent.advance(s, execution);
  Slices slices;
  for (const Parameter parameter : {volatility, rate}) {
    tangent.level().fill(slices[parameter], solved_->extrapolated().march.nodes);
    tangent.fill(parameter, slices[parameter]);
  }
  return slices;
}

}  // namespace ultimax::lookback
