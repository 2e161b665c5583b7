// Lookback options as problems for the continuous solver. The model's drift is the risk-neutral
// one, and z = |log(extreme / spot)|.
#pragma once

#include <span>

#include "continuous/problem.hpp"

namespace ultimax::lookback {

// The field is the present value of the final extreme, over the extreme so far.
continuous::Problem extreme_problem(const Model& model, double horizon,
                                    std::span<const double> rates, bool is_put);

// The field is 1 plus the option's value above its payoff, over the larger of spot and extreme.
continuous::Problem american_problem(const Model& model, double horizon,
                                     std::span<const double> rates, bool is_put, double strike);

}  // namespace ultimax::lookback
