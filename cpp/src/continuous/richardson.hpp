// Richardson extrapolation. The fine march of a pair has a sixteenth of the coarse one's error,
// where that is smooth, and so their distance tells what is left to remove.
#pragma once

#include <vector>

#include "continuous/march.hpp"

namespace ultimax::continuous {

class Richardson {
 public:
  Richardson() = default;
  Richardson(March coarse, const March& fine, std::vector<Break> breaks, double share);

  // Corrects a slice that was filled from a level on the fine mesh, at any time.
  void correct(const Level& level, Slice& slice) const;

  // The coarse march as it was, to rounding.
  March coarse(const March& fine) const;

 private:
  // The coarse march, with the correction in place of each value.
  March corrections_;
  Level tiny_step_;
  std::vector<Break> breaks_;  // on the coarse mesh
  double share_ = 0;
};

}  // namespace ultimax::continuous
