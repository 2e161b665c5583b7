// Prices and their derivatives at one date, from the solver's field.
#pragma once

#include <vector>

#include "continuous/solver.hpp"
#include "lookback/contract.hpp"
#include "solution/slice.hpp"

namespace ultimax::lookback {

class Quote {
 public:
  // The contract and its solution must outlive the quote. The date is before expiry.
  Quote(const Contract& contract, const continuous::SolvedProblem& solved, double date,
        const Execution& execution);

  // Both readings take the state from `Contract::struck`.
  double price(const Lookback::State& state) const;

  // Call this before `greeks`. The cells at the peak can be so thin that a second difference over
  // them would be mostly rounding.
  void drop_thin_cells();
  // `by_volatility` and `by_rate` are the field's derivatives at that state.
  Lookback::Greeks greeks(const Lookback::State& state, double by_volatility, double by_rate) const;

 private:
  const Contract& contract_;
  bool is_above_payoff_;  // which of the contract's two fields this is
  Slice slice_;
  std::vector<double> discounts_;
};

// The larger of spot and extreme over the smaller.
double ratio(const Lookback::State& state);

}  // namespace ultimax::lookback
