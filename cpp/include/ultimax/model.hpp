// The market: dY = mu(beta) Y dt + sigma(beta) Y dB, where beta is a Markov chain with generator Q
// (Liu & Privault, equation 1.2). Regimes count from 0, and time is in years.
#pragma once

#include <cmath>
#include <vector>

namespace ultimax {

class Model {
 public:
  // `generator` is row-major, and may be empty for one regime. Throws std::invalid_argument.
  Model(std::vector<double> drift, std::vector<double> volatility,
        std::vector<double> generator = {});

  int regimes() const { return static_cast<int>(drift_.size()); }
  double drift(int regime) const { return drift_[regime]; }
  double volatility(int regime) const { return volatility_[regime]; }
  double variance(int regime) const { return volatility_[regime] * volatility_[regime]; }
  double log_drift(int regime) const { return drift(regime) - 0.5 * variance(regime); }
  double rate(int from, int to) const { return generator_[from * regimes() + to]; }
  double exit_rate(int regime) const { return std::abs(rate(regime, regime)); }

  // Where mu >= sigma^2, waiting always gains. The margin makes 0.04 count as 0.2^2.
  bool never_sells_early(int regime) const {
    return drift(regime) >= variance(regime) * (1 - 1e-15);
  }

  // The model of 1 / Y, whose drift is sigma^2 - mu. Selling that near its ultimate maximum is
  // buying Y near its ultimate minimum, with a = price / running minimum.
  Model reciprocal() const;
  // Whether this came from `reciprocal`, so that messages can speak of the buyer's own drift.
  bool is_reciprocal() const { return is_reciprocal_; }

  // The same volatilities and rates, with this log drift in every regime.
  Model with_log_drift(double log_drift) const;

 private:
  std::vector<double> drift_, volatility_, generator_;
  bool is_reciprocal_ = false;
};

}  // namespace ultimax
