// The expectation over one bar. Nothing in it depends on the date, so it is built once.
//
// The log return x takes z to max(z - x, 0), whatever the probabilities, and takes those to their
// posterior, whatever z. So each node of a quadrature in x is a shift along z, then a mix of
// beliefs.
#pragma once

#include <array>
#include <vector>

#include "hidden/grid.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::hidden {

// A step works on this many neighbouring nodes of z at once: a block.
inline constexpr int lanes = 8;
struct alignas(64) Lanes : std::array<double, lanes> {};

// The weights of the nodes first, first + 1, ... of z in the values of a block after one return.
struct Shift {
  int first = 0;
  std::vector<Lanes> weights;
};

// One node of the quadrature.
struct Return {
  double simple;                    // e^x - 1
  PerRegime chances;                // in each regime
  std::vector<Shift> shifts;        // for each block
  std::vector<Beliefs::Mix> mixes;  // for each belief, times the chance under that belief
};

// A block's expectations. Those of G are given the regime of the coming bar.
struct Expectations {
  std::vector<Lanes> gain;                               // E[G - V], for each belief
  std::array<Lanes, limits::hidden_regimes> stop_value;  // E[G]
  std::array<Lanes, limits::hidden_regimes> first_gain;  // E[(e^x - 1) G]
  std::vector<Lanes> shifted;                            // room to work in
};

class Step {
 public:
  Step(const Bar& bar, const RatioAxis& ratios, const Beliefs& beliefs, const Execution& execution);

  int blocks() const { return static_cast<int>(returns_[0].shifts.size()); }
  int returns() const { return static_cast<int>(returns_.size()); }

  // The length of a row of `later`: G - V for each belief, G for each regime, and padding.
  int columns() const { return columns_; }

  // `later` has a row for each node of z, at the next close. All values are over a.
  void expect(int block, const std::vector<double>& later, Expectations& result) const;

 private:
  const Beliefs& beliefs_;
  int regimes_, columns_;
  std::vector<Return> returns_;
};

}  // namespace ultimax::hidden
