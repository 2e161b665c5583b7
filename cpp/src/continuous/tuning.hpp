// The constants of the continuous solver that have no derivation.
//
// `python bench/tuning.py` searches the first list for the least work that keeps the promises of
// docs/methods/accuracy.md, on models other than those whose figures we publish. It keeps each
// within its range. After any change, run `python bench/accuracy.py --search`: the shares of the
// error are set by that search, with a margin that a sample of models cannot see.
#pragma once

namespace ultimax::continuous {

// X(name, value, least, most)
// clang-format off
#define ULTIMAX_TUNING(X)                                                                          \
  /* The share of a pair's distance that corrects the fine march: 1/15 at order 4, 1/7 at 3. */    \
  X(correction, 0.09, 0.066, 0.14)                                                                 \
  /* The error that is then left, as a share of that distance: where the values are smooth; */     \
  /* in the first steps, and in what decisions add to V; and in the place of an edge. */           \
  X(smooth_share, 0.15, 0.12, 0.2)                                                                 \
  X(rough_share, 0.45, 0.4, 0.6)                                                                   \
  X(edge_share, 0.2, 0.15, 0.5)                                                                    \
  /* The share of the promised shift in time that an edge may use. */                              \
  X(shift_share, 0.4, 0.1, 1)                                                                      \
  /* A new round aims this far below the tolerance, in the cells and in the steps alike. */        \
  X(aim, 0.45, 0.15, 0.7)                                                                          \
  /* A cell's width over the scale that it must resolve, per tol^(1/4), and the power of */        \
  /* `swing` that divides it. Those scales: the peak, its layers of drift and switching, afar. */  \
  X(fineness, 4.2, 2, 8)                                                                           \
  X(swing_power, 0.28, 0.1, 0.5)                                                                   \
  X(peak_scale, 1.3, 0.4, 2)                                                                       \
  X(drift_scale, 1.3, 0.4, 3)                                                                      \
  X(switch_scale, 4, 1, 6)                                                                         \
  X(far_scale, 2.2, 0.5, 4)                                                                        \
  /* The most that a cell may be wider than its neighbour, per unit of fineness. */                \
  X(cell_grading, 3, 1, 4)                                                                         \
  /* Cells along an edge: see `Spacing::follow_edges`. */                                          \
  X(cell_for_value, 12, 6, 50)                                                                     \
  X(cell_for_place, 12, 4, 64)                                                                     \
  X(bend_of_speed, 0.6, 0.02, 4)                                                                   \
  X(cells_below_edge, 3, 1.5, 6)                                                                   \
  /* The pilot march: its cells over the coarse march's, and the tolerance of its steps. */        \
  X(pilot_fineness, 1.5, 1, 3)                                                                     \
  X(pilot_tolerance, 3e-4, 3e-5, 3e-3)                                                             \
  /* The coarse march's tolerance over tol, and that of its first step over that of the rest. */   \
  X(step_tolerance, 5, 1, 10)                                                                      \
  X(first_step, 0.5, 0.2, 1.5)                                                                     \
  /* Steps over s: the shortest per tolerance^(1/2), that which ends on an event per */            \
  /* tolerance^(1/3), and the longest per tolerance^(1/5). Below the last, a step is brief. */     \
  X(shortest_step, 0.3, 0.1, 4)                                                                    \
  X(event_step, 0.6, 0.2, 1)                                                                       \
  X(longest_step, 1.6, 1, 2.5)                                                                     \
  X(brief_step, 0.1, 0.02, 0.3)                                                                    \
  /* The longest step behind a moving edge: see `step_for_edges`. */                               \
  X(edge_step, 6, 2, 30)
// clang-format on

struct Tuning {
#define ULTIMAX_MEMBER(name, value, least, most) double name = value;
  ULTIMAX_TUNING(ULTIMAX_MEMBER)
#undef ULTIMAX_MEMBER
};

// The promise for boundaries, at a tol of 1e-6 or less: within this in z, or after a shift in time
// of this share of the horizon. A looser tol relaxes both in proportion.
inline constexpr double edge_height = 2e-4, edge_shift = 1e-3;

// These only bound what the constants above can ask for, and seldom act at the default tol. Their
// evidence is the sweep, whose tolerances run from 1e-3 to 1e-8.
namespace safeguards {
// Meshes for a looser tol than this are too coarse to show their order, and get a margin.
inline constexpr double loose_tol = 2e-6, margin_power = 0.2, loosest_tol = 1e-3;
// On the finest meshes rounding reaches about this, and a pair of them cannot see it.
inline constexpr double rounding = 2e-11;
inline constexpr double most_fineness = 0.45, most_cell_grading = 0.5;
inline constexpr double typical_swing = 0.35, swing_range = 4;
// On a mesh that stands still, the first cell and step span a layer of this many times the
// tolerance. Thinner cells than the least would lose more to rounding than they gain.
inline constexpr double unseen_layer = 4, thinnest_cell = 1e-7;
inline constexpr int pilot_steps = 200;
// An edge can be too ill-conditioned ever to settle. The values hardly depend on it then.
inline constexpr int most_rounds = 10, rounds_for_edges = 2;
// The most that one round divides a cell or a step.
inline constexpr double most_parts = 4;
// BDF turns unstable if the steps keep growing much faster. One is retaken at this excess.
inline constexpr double most_step_growth = 1.4, most_step_cut = 0.3, rejected_excess = 2;
// An instability needs about this many levels of the coarse march to grow out of rounding.
inline constexpr int levels_to_ripple = 50;
// Ripples of this share of the error are taken for its cause.
inline constexpr double ripple_share = 0.25;
// The limit on work: some seconds of arithmetic, and the memory of a coarse march.
inline constexpr double most_arithmetic = 1e10, most_coarse_bytes = 1.5e8;
// Past this share of that limit, another round could gain little.
inline constexpr double last_round_share = 0.6;
// A drift of this many standard deviations makes fronts that no affordable mesh resolves.
inline constexpr double hopeless_drift = 200, hopeless_budget = 1.0 / 8;
}  // namespace safeguards

}  // namespace ultimax::continuous
