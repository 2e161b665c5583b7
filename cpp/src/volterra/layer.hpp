// The integrand of the Volterra equation. Throughout this folder time is measured in variance, so
// that sigma = 1 and the drift is m = mu / sigma^2, between 0 and 1. Z is log a, `left` is the time
// to the deadline, and H = G_z - m G is the rate at which waiting loses.
#pragma once

#include <vector>

namespace ultimax::volterra {

// A quadrature rule for E[H(Z) 1{Z < edge}] at one date. H does not depend on where or when Z
// starts, so one rule serves many steps of the march.
class Layer {
 public:
  static constexpr int panel_points = 16;
  struct alignas(64) Panel {
    // The weights include H, and `reflected` also the factor exp(-2 nu y) of the density.
    double y[panel_points], direct[panel_points], reflected[panel_points];
  };

  // Makes the rule good for a start at z, `lag` earlier, and for lags up to `slack` times that.
  void build(double m, double left, double edge, double z, double lag, double slack = 1);

  // Whether a rule built for a start above the edge is still good for this later one.
  bool covers(double z, double lag) const;

  // The expectation, less `blend` times its derivative in z.
  double expectation(double m, double z, double lag, double blend) const;

 private:
  double lowest_reached(double z, double lag) const;

  std::vector<Panel> panels_;
  double left_ = 0, low_ = 0;
};

}  // namespace ultimax::volterra
