// What one bar adds to the values, for each loss. Here x is the next log return, primes stand for
// the next close, and D is the gain from waiting a bar: D = reward + E[max(D', 0)].
//
// The ratio. G = E[e^x G'], so the reward is E[(e^x - 1) G'], in which nothing cancels. The step's
// f is G.
//
// The squared log, with no log drift. A share h that is held adds h^2 x^2 to the loss, and h^2 is
// the integral of 2q up to h, so each slice q of the position has a stopping problem of its own.
// With m the expected log of the peak over the price, its reward is E[2 (1 - q) x^2 + 2 x m']. The
// step's f is m - z and its g is G - z^2, which vanish far from the peak. Then, with r = max(x - z,
// 0),
//
//     f = E[r + f'],    g = E[r^2 + 2 z r + 2 x f' + g'],    reward = 2 E[x r + x f' - q x^2].
//
// Shut closes. Whoever waits at the open close before them must wait them all out, so their rewards
// are carried back to it, as if they made one long bar. At a shut close the gain is counted from
// selling at the next open one: it is E[max(D', 0)], and G is lowered by the reward still to come.
#pragma once

#include <algorithm>

#include "hidden/resolution.hpp"
#include "hidden/step.hpp"

namespace ultimax::hidden {

// At one node, given the regime of the coming bar. The reward of slice q is reward - q * cost.
struct BarTerms {
  PerRegime f{}, g{}, reward{}, cost{};
};

inline BarTerms terms_at(const Problem& problem, const Bar& bar, double z,
                         const LinearExpectations& expected, int lane) {
  BarTerms terms;
  for (int j = 0; j < bar.regimes; ++j) {
    const double f = expected.f[j][lane], moment = expected.change_times_f[j][lane];
    if (problem.loss == Objective::ratio) {
      terms.f[j] = f + moment;
      // G' falls as x rises, so without a positive drift any gain is rounding.
      terms.reward[j] = problem.model.drift(j) <= 0 ? std::min(moment, 0.0) : moment;
      continue;
    }
    const double s = bar.deviation[j], density = normal_density(z / s);
    const double tail = density * mills_ratio(z / s);
    terms.f[j] = f + s * density - z * tail;
    terms.g[j] = expected.g[j][lane] + 2 * moment + s * z * density + (s * s - z * z) * tail;
    terms.reward[j] = 2 * (s * s * tail + moment);
    terms.cost[j] = 2 * s * s;
  }
  return terms;
}

}  // namespace ultimax::hidden
