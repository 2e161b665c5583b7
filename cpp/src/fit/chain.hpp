// The regimes' Markov chain over one bar, and derivatives in its rates. Matrices are row-major.
#pragma once

#include <vector>

#include "ultimax/fit.hpp"

namespace ultimax::fit {

// No rate is taken to be lower, so that there is one stationary law and no bar is impossible.
inline constexpr double slowest_rate = 1e-12;

class Chain {
 public:
  explicit Chain(const BarModel& model);

  const std::vector<double>& transition() const { return transition_; }
  const std::vector<double>& stationary() const { return stationary_; }

  // Turns the log-likelihood's derivative in exp(Q) into that in Q. Entry [i][i] is the expected
  // time in i, and entry [i][j] times the rate is the expected number of switches from i to j.
  std::vector<double> through_transition(const std::vector<double>& derivative) const;

  // Turns a derivative in the stationary law into that in each rate, with rows that keep their sum.
  std::vector<double> through_stationary(const std::vector<double>& derivative) const;

 private:
  int size_;
  double fastest_exit_ = slowest_rate;
  std::vector<double> generator_, transition_, stationary_;
  std::vector<double> fundamental_;  // the inverse of (fastest_exit_ in every entry) - Q
};

}  // namespace ultimax::fit
