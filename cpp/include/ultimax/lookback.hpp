// Lookback options under regime switching. With a floating strike, a put pays maximum - strike *
// spot, and a call strike * spot - minimum. The American put with strike 0 is the Russian option.
//
// The model is the risk-neutral one: its drift is the rate less the dividend yield. With eta = 1
// for a put and -1 for a call, z = |log(extreme / spot)| and nu the log drift, the price over the
// extreme solves
//
//     w_tau = sigma^2 w_zz / 2 - eta nu w_z - r w + Q w,    w_z = -eta w at z = 0,
//
// and an American one is at least its payoff. The solver is that of continuous.hpp.
//
// With a fixed strike K, a call pays (maximum - K)+ = max(maximum, K) - K. So it is the floating
// put with strike 0, from the extreme max(extreme, K), less K bonds. The put mirrors that.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/model.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// Immutable, and safe to share between threads. Bad arguments throw std::invalid_argument.
class Lookback {
 public:
  struct Terms {
    std::vector<double> rates;  // of interest, one for each regime
    bool is_put = true;
    // The payoff must not turn negative: from 0 to 1 for a put, and at least 1 for a call.
    double strike = 1;
    bool is_american = false;
    // A price. The option must then be European, and `strike` be left at 1.
    std::optional<double> fixed_strike = std::nullopt;
  };

  // `extreme` is the highest price so far for a put, and the lowest for a call. With a fixed
  // strike it is the other way round.
  struct State {
    double spot, extreme;
    int regime = 0;
    double t = 0;
  };

  // Theta is for a year. Vega and rho move every regime together, and rho holds the yield fixed.
  struct Greeks {
    double delta, gamma, theta, vega, rho;
  };

  // `tol` bounds the error of a price, over the largest of spot, extreme and any fixed strike.
  Lookback(const Model& model, double horizon, Terms terms, double tol = 1e-6,
           const Execution& execution = {});

  double error_estimate() const;
  // False when the solver could not reach `tol`.
  bool on_target() const;

  std::vector<double> prices(std::span<const State> states, const Execution& execution = {}) const;
  // Only before expiry. The first call solves again more finely, with the equations of vega and
  // rho.
  std::vector<Greeks> greeks(std::span<const State> states, const Execution& execution = {}) const;

  // Where to exercise, in a = (the larger of spot and extreme) / (the smaller).
  StoppingSet stop_intervals(double t, int regime = 0) const;
  // The smallest such a, or infinity, for each pair of a time and a regime.
  std::vector<double> boundaries(std::span<const double> t, std::span<const int> regime,
                                 const Execution& execution = {}) const;

 private:
  struct Solutions;
  std::shared_ptr<const Solutions> solutions_;
};

}  // namespace ultimax
