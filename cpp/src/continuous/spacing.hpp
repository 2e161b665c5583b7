// The width that cells should have along xi, and meshes that follow it.
#pragma once

#include <utility>
#include <vector>

#include "continuous/march.hpp"
#include "continuous/tuning.hpp"

namespace ultimax::continuous {

class Spacing {
 public:
  // From the problem's own scales. `fineness` is a cell's width over the scale that it must
  // resolve.
  Spacing(const Problem& problem, double fineness, double tol, const Tuning& tuning);

  // Narrows the cells between two points to at most `width`. Call `settle` after the last.
  void narrow(double low, double high, double width);
  // Narrows the cells along the paths that the free boundaries took in a march.
  void follow_edges(const March& march, double tol, double edge_tol);
  // Grades the widths, and widens them all if there would be too many cells.
  void settle(int most_cells);

  // Call this before narrowing again, to make that as local as the cells now are.
  void resample();

  int cells() const;
  // Splits each cell into `parts`, so that the meshes for 1 and 2 are nested.
  std::vector<double> nodes(int parts) const;

 private:
  void count_cells();
  // The counts of cells at an anchor and at the next.
  std::pair<double, double> counts_between(std::size_t anchor) const;

  const Problem& problem_;
  const Tuning& tuning_;
  double fineness_;
  // The points that must be nodes: the ends, and the breaks of a loss.
  std::vector<double> anchors_;
  // The width is linear between these points, and `counts_` is the number of cells up to each.
  std::vector<double> points_, widths_, counts_;
};

}  // namespace ultimax::continuous
