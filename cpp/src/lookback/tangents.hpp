// The field's derivatives in volatility and rate, from the tangent-linear march. Differences of
// prices would need a bump that is large next to the ripple of an edge that passes a node, and
// small next to the rate, since early exercise sets in at zero. A tiny rate leaves no such size.
#pragma once

#include <array>
#include <map>
#include <memory>

#include "continuous/solver.hpp"
#include "lookback/contract.hpp"

namespace ultimax::lookback {

class Tangents {
 public:
  enum Parameter { volatility, rate };
  // The `best_field` of each is the derivative in that parameter.
  using Slices = std::array<Slice, 2>;

  Tangents(const Contract& contract, std::shared_ptr<const continuous::SolvedProblem> solved,
           const Execution& execution);

  const continuous::SolvedProblem& solved() const { return *solved_; }
  // Each reader has a march of its own, and the dates that it loads must never rise.
  continuous::TangentMarch start() const;
  Slices load(double date, continuous::TangentMarch& tangent, const Execution& execution) const;

 private:
  std::shared_ptr<const continuous::SolvedProblem> solved_;
  std::array<continuous::Bump, 2> bumps_;
  // The march as it stood at some values of s, so that a read need not start from expiry.
  std::map<double, continuous::TangentMarch::Checkpoint> checkpoints_;
};

}  // namespace ultimax::lookback
