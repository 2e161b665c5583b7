// The field's derivatives in volatility and rate, by central differences. The bumped problems are
// marched on one frozen mesh, so that their errors cancel.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "continuous/solver.hpp"
#include "lookback/contract.hpp"

namespace ultimax::lookback {

class Bumps {
 public:
  enum Parameter { volatility, rate };
  // For each parameter, up and then down.
  using Slices = std::array<Slice, 4>;

  Bumps(const Contract& contract, std::shared_ptr<const continuous::SolvedProblem> centre,
        const Execution& execution);

  const continuous::SolvedProblem& centre() const { return *centre_; }
  Slices load(double date, const Execution& execution) const;
  double derivative(const Slices& slices, Parameter parameter, double a, int regime) const;

 private:
  std::shared_ptr<const continuous::SolvedProblem> centre_;
  std::array<double, 2> sizes_;
  std::vector<continuous::Problem> problems_;
  std::array<continuous::March, 4> marches_;
};

}  // namespace ultimax::lookback
