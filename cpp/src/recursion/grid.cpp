#include "recursion/grid.hpp"

#include <algorithm>
#include <cmath>

#include "recursion/density.hpp"
#include "solution/slice.hpp"
#include "support/checks.hpp"

namespace ultimax::recursion {
namespace {

// Unresolved, the kink of min(G, V_n) costs about spacing^2 / 8. With cells this small that is
// within the target, so they need not shrink further as n grows, and the cost stays linear.
constexpr double fine_enough = 2e-3;
constexpr double growth = 0.08, fastest_growth = 0.13;

void check(const RecursionOptions& options) {
  if (!(options.grid_spacing >= 0 && options.grid_spacing <= 1))
    reject("grid_spacing is a step in log a, and must be above 0 and at most 1, not ",
           options.grid_spacing);
  if (options.grid_max != 0 && !(options.grid_max > 1 && options.grid_max <= 1e100))
    reject("grid_max is the largest a on the grid, and must be above 1 and at most 1e100, not ",
           options.grid_max);
}

std::vector<double> graded_nodes(double first, double last, double rate) {
  // The growth eases off over the last cells, so that node position is smooth in node number.
  std::vector<double> widths;
  for (double back = 1; widths.empty() || widths.back() > first; ++back)
    widths.push_back(last * std::exp(-rate * back * back / std::hypot(back, 6.0)));
  std::vector<double> nodes{0.0};
  for (auto width = widths.rbegin(); width != widths.rend(); ++width)
    nodes.push_back(nodes.back() + *width);
  return nodes;
}

// A cell's share of a step's spread. The kink that a step leaves shrinks with the step, so the
// share may grow with their number. By trial, this keeps the cost of a step level from 1,000 steps
// on. Wider cells make the boundary ripple.
double cell_share(int steps) { return std::clamp(0.5 * std::pow(steps / 1000.0, 0.17), 0.5, 0.9); }

// The widest cell for values that change over the whole horizon. The matrices cost the square of a
// step's spread in cells, so on a few long steps the cells widen with that spread. Its share then
// rises slowly enough that fewer steps do not take longer.
double widest_cell(const Model& model, double least_spread, int steps) {
  constexpr double least_share = 0.2;
  const double spread = least_spread / std::sqrt(steps);
  double of_long_step = std::min(least_share * spread, steps == 1 ? 0.15 : 0.075);
  // The switch term's density has a cusp. Next to a kink, that costs each step but the first an
  // error in proportion to rate h^3 / sigma^2. By trial, this allowance keeps the sum near 3e-7.
  const double allowance = 2e-4 / (steps * std::max(least_spread, 0.2));
  for (int j = 0; j < model.regimes() && steps > 1; ++j)
    if (model.exit_rate(j) > 0)
      of_long_step =
          std::min(of_long_step, std::cbrt(allowance * model.variance(j) / model.exit_rate(j)));
  // As mu nears sigma^2 the boundary moves far into the kernel's tail, too steep for wide cells.
  for (int j = 0; j < model.regimes(); ++j)
    if (!model.never_sells_early(j) && model.drift(j) > 0.99 * model.variance(j)) of_long_step = 0;
  const double share = least_share + (0.5 - least_share) * std::pow(steps / 100.0, 1.5);
  return std::min(share * spread, std::max(of_long_step, std::min(least_spread / 15, 0.02)));
}

// Cells that are wider than on 100 steps are reached sooner, so that there are no more graded ones.
double growth_rate(double first, double last, double least_spread) {
  const double usual = std::min(least_spread / 20, 0.02);
  if (last <= usual || usual <= first) return growth;
  return std::min(fastest_growth, growth * std::log(last / first) / std::log(usual / first));
}

}  // namespace

int Grid::cell(double z) const {
  if (z >= graded.back()) return last_graded() + static_cast<int>((z - graded.back()) / spacing);
  return std::max(0, static_cast<int>(std::ranges::upper_bound(graded, z) - graded.begin()) - 1);
}

double reach(const Model& model, double time) {
  double farthest = 0;
  for (int j = 0; j < model.regimes(); ++j)
    farthest = std::max(farthest, kernel_scales(model, j, time, Ending::at_date).rise);
  return farthest;
}

Grid choose_grid(const Model& model, double horizon, int steps, const RecursionOptions& options,
                 double coarsening) {
  check(options);
  const double step = horizon / steps;
  double finest = infinity, least_spread = infinity, widest = 0;
  for (int j = 0; j < model.regimes(); ++j) {
    const double spread = model.volatility(j) * std::sqrt(horizon);
    const KernelScales scales = kernel_scales(model, j, step, Ending::at_switch);
    finest = std::min(finest, scales.finest);
    least_spread = std::min(least_spread, spread);
    const KernelScales whole = kernel_scales(model, j, step, Ending::at_date);
    widest = std::max(widest, whole.rise + whole.fall);
  }
  const double needed = reach(model, horizon);
  const double top = options.grid_max > 0 ? std::log(options.grid_max) : needed;

  const double resolving =
      std::min(finest * cell_share(steps), widest_cell(model, least_spread, steps));
  const double wanted = std::max(resolving, std::min(fine_enough, least_spread / 115));
  // The rows near z = 0 are dense, so memory grows with the square of a step's reach in cells.
  const double most_cells = 3000 / std::sqrt(model.regimes());
  const double affordable = std::max(widest / most_cells, top / 50'000);
  const bool chosen = options.grid_spacing == 0;
  const double spacing =
      coarsening * (chosen ? std::max(wanted, affordable) : options.grid_spacing);

  const double band = widest / spacing, nodes = top / spacing;
  const double bytes = 8 * model.regimes() * (4 * band * band + 50 * nodes);
  if (!chosen) check_memory("grid_spacing", bytes, "use a wider grid_spacing");
  const double first = std::min(finest / 8, 1e-3);
  const double rate = chosen ? growth_rate(first, resolving, least_spread) : growth;
  Grid grid{graded_nodes(coarsening * first, spacing, coarsening * rate),
            spacing,
            0,
            chosen && affordable > wanted,
            bytes,
            std::max(1.0, top / needed)};
  grid.size = (grid.cell(top) / tile + 1) * tile;
  return grid;
}

}  // namespace ultimax::recursion
