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

  double eta() const { return is_put ? 1 : -1; }
  double yield(int regime) const;
  double payoff(const Lookback::State& state) const {
    return is_put ? state.extreme - strike * state.spot : strike * state.spot - state.extreme;
  }
  // False for an American option too, if waiting never loses.
  bool may_exercise_early() const;

  // The field is the present value of the final extreme, over the extreme so far.
  continuous::Problem extreme_problem() const;
  // The field is 1 plus the option's value above its payoff, over the larger of spot and extreme.
  continuous::Problem american_problem() const;
  // The present value of the final price, over the spot, in each regime.
  std::vector<double> discounted_forwards(double time_left) const;

  // With these added in every regime, and the same yields. The variances move only by their first
  // order, so that the equations are linear in both.
  Contract shifted(double volatility, double rate) const;
};

}  // namespace ultimax::lookback
