// A lookback option as a problem for the continuous solver, in z = |log(extreme / spot)|.
#pragma once

#include <vector>

#include "continuous/solver.hpp"
#include "ultimax/lookback.hpp"

namespace ultimax::lookback {

struct Contract : Lookback::Terms {
  Model model;
  double horizon;

  void check() const;
  void check(const Lookback::State& state) const;

  bool follows_maximum() const { return is_put != fixed_strike.has_value(); }
  double eta() const { return follows_maximum() ? 1 : -1; }
  double yield(int regime) const;
  // Before its floor at zero.
  double payoff(const Lookback::State& state) const;
  // The state at which to read the field: a fixed strike that is not yet passed is the extreme.
  Lookback::State struck(Lookback::State state) const;
  // False for an American option too, if waiting never loses.
  bool may_exercise_early() const;

  // The field is the present value of the final extreme, over the extreme so far.
  continuous::Problem extreme_problem() const;
  // The field is 1 plus the option's value above its payoff, over the larger of spot and extreme.
  continuous::Problem american_problem() const;
  // In each regime, the present value of the final price over the spot or, with a fixed strike, of
  // one unit of money.
  std::vector<double> strike_discounts(double time_left) const;

  // With these added in every regime, and the same yields. The variances move only by their first
  // order, so that the equations are linear in both.
  Contract shifted(double volatility, double rate) const;
};

}  // namespace ultimax::lookback
