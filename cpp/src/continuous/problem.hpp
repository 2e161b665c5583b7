// What the solver needs to know of a problem about the peak.
//
// With z the distance of the log price from its extreme, and tau the time left, a field u starts at
// 1 and solves, in each regime,
//
//     u_tau = sigma^2 u_zz / 2 + velocity u_z + growth u + Q u + source + decaying_source e^-z,
//
// with u_z = -(slope u + flux) at z = 0. It is level far away. The field `best` is the value of the
// best rule. It solves its equation wherever it does not touch the obstacle, `stop`.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "solution/slice.hpp"
#include "ultimax/loss.hpp"
#include "ultimax/model.hpp"

namespace ultimax::continuous {

// This many standard deviations out, a new peak has a chance of 2 Phi(-7) < 1e-11.
inline constexpr double deviations_in_reach = 7;

struct Equation {
  struct Terms {
    double velocity, growth, source = 0, decaying_source = 0;
  };
  std::vector<Terms> regimes;
  double slope, flux = 0;
};

// What is known in advance of a regime's decisions. Where stopping `barely_pays`, the decisions are
// found as if open, but rounding moves their edges, so no mesh or step is chosen for those.
enum class Choice { always_stops, never_stops, barely_pays, open };
inline bool is_undecided(Choice choice) { return choice >= Choice::barely_pays; }

struct Problem {
  Model model;  // for its volatilities and switching rates
  double horizon;

  Equation best;
  std::optional<Equation> stop;  // without an equation, the obstacle stays at 1
  // 1 if best <= stop, and -1 if best >= stop. Levels keep each field times this, and so minimise.
  int sign;
  std::vector<Choice> choices;

  // The mesh grows with sqrt(tau), which makes the start smooth. It must stand still instead if
  // something happens beyond the reach of the peak, and then extends to z = `fixed_reach`.
  double fixed_reach = 0;
  // In z / sqrt(tau): a boundary is known to lie about this near to the peak, unless it is 0.
  double nearest_edge = 0;
  // The fields' error is relative, unless this says otherwise, and may be `tol` times this.
  bool has_absolute_error = false;
  double error_scale = 1;

  // With a loss, the fields start from it, and `stop` is the equation of S: see loss_problem.hpp.
  std::optional<Loss> loss = {};
  // The fields are trusted up to this z, and from this s on.
  double largest_z = infinity, resolved_from = 0;
  // A flat loss makes ties. No stopping set is born of a smaller gain than the first of these, and
  // no mesh or step is chosen for an edge that has less than the second beside it.
  double tie = 0, negligible_gain = 0;

  // The factor from the mesh's coordinate xi to z, at s = sqrt(tau).
  double stretch(double s) const { return fixed_reach ? std::sqrt(horizon) : s; }
  // A growing mesh adds this times xi to the velocity.
  double spread() const { return fixed_reach ? 0 : 0.5; }
  std::vector<const Equation*> equations() const;
  // Whether best is stop, because no regime can gain by waiting.
  bool always_stops() const;
  // The breaks of the loss on a mesh, which has a node at each.
  std::vector<Break> breaks(std::span<const double> nodes) const;
  // An error at a node is measured against the field there, or against this if it is larger.
  std::vector<double> error_floors(std::span<const double> nodes) const;
  // The size of u_z at the peak, at the start.
  double steepness() const { return std::abs(best.slope + best.flux); }
  // The fastest rates a year at which a field can rise and fall.
  double fastest_rise() const;
  double fastest_fall() const;
};

// Minimises (E[(peak / sale price)^power])^(1 / power). The fields are those means over a^power.
Problem selling_problem(const Model& model, double horizon, double power);

}  // namespace ultimax::continuous
