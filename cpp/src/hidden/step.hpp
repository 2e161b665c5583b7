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
  double change;                    // of the price: e^x - 1 for the ratio, and x for its log
  PerRegime chances;                // in each regime
  std::vector<Shift> shifts;        // for each block
  std::vector<Beliefs::Mix> mixes;  // for each belief, times the chance under that belief
};

// Some functions of z at the next close, side by side.
class Columns {
 public:
  // They are shifted this many at once, to keep the multipliers busy.
  static constexpr int together = 4;

  Columns(int nodes, int count)
      : width_((count + together - 1) / together * together), values_(nodes * width_) {}

  int width() const { return width_; }
  double* row(int node) { return &values_[node * width_]; }
  const double* row(int node) const { return &values_[node * width_]; }

  // The first node from which all are zero.
  int extent() const;

 private:
  int width_;
  std::vector<double> values_;
};

// Of functions that are linear in the probabilities there are at most two, f and g. Their columns
// are those of f for each regime, then those of g. These are given the regime of the coming bar.
struct LinearExpectations {
  using ByRegime = std::array<Lanes, limits::hidden_regimes>;
  ByRegime f{}, g{}, change_times_f{};
};

// For the ratio, the values that a step takes and gives are over a.
class Step {
 public:
  Step(const Bar& bar, const RatioAxis& ratios, const Beliefs& beliefs, Objective loss,
       double fineness, const Execution& execution);

  int blocks() const { return static_cast<int>(returns_[0].shifts.size()); }
  int returns() const { return static_cast<int>(returns_.size()); }

  // `scratch` is room to work in.
  LinearExpectations expect_linear(int block, const Columns& later,
                                   std::vector<Lanes>& scratch) const;

  // Of a function with a column for each belief, which is zero from the node `extent` on.
  void expect(int block, const Columns& later, int extent, std::vector<Lanes>& scratch,
              std::vector<Lanes>& result) const;

 private:
  const Beliefs& beliefs_;
  int regimes_;
  bool has_g_;
  std::vector<Return> returns_;
};

}  // namespace ultimax::hidden
