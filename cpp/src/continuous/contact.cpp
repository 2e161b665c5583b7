#include "continuous/contact.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/polynomial.hpp"

namespace ultimax::continuous {

Correction fit_contact(const Equations& equations, double weight, std::span<const double> nodes,
                       const Level& level, int room, FreeBoundary& edge,
                       std::span<double> scratch) {
  constexpr int most_points = 4;
  const int n = equations.nodes, direction = edge.direction;
  const int contact = edge.contact, beside = contact - direction;
  const std::size_t first = std::size_t{1} * edge.regime * n;
  const auto on_mesh = [n](int i) { return i >= 0 && i < n; };
  int far = beside;
  while (on_mesh(far - direction) && !level.stopped[first + far - direction]) far -= direction;
  const int points = std::min({most_points, std::abs(contact - far) + 1, room + 1});
  if (points < 3 || !on_mesh(contact + direction)) return {};

  std::array<double, most_points> x, gain, response;
  for (int k = 0; k < points; ++k) {
    const int i = contact - k * direction;
    x[k] = nodes[i];
    gain[k] = level.stop[first + i] - level.best[first + i];
  }
  const Polynomial uncorrected(x.data(), gain.data(), points);
  const double low = nodes[beside], high = nodes[contact + direction];
  const double curvature = 2 * uncorrected.taylor<3>(x[0])[2];
  edge.curvature = std::abs(curvature);
  const double vertex = uncorrected.root<1>(low, high);
  // No vertex nearby: the parabola is narrower than a cell, and the node is the best guess.
  if (vertex == low || vertex == high || curvature <= 0) return {};

  // Past the edge, the time derivative is that of the true W, and not of its continuation.
  const bool waits = direction * (vertex - x[0]) > 0;
  const double* back = &equations.own.toward(-direction)[first];
  const double* ahead = &equations.own.toward(direction)[first];
  const double in_time = waits ? 0 : weight * equations.mean.toward(direction)[first + beside];
  const double pull = std::min(0.0, ahead[beside] - in_time);

  // How a change at the contact node spreads through this regime's waiting nodes.
  double influence = 0;
  for (int i = far; i != contact; i += direction) {
    influence =
        (i == beside ? pull : ahead[i]) / (equations.own.centre[first + i] - back[i] * influence);
    scratch[i] = -influence;
  }
  response[0] = 1;
  for (int k = 1; k < points; ++k) response[k] = response[k - 1] * scratch[contact - k * direction];
  const Polynomial spread(x.data(), response.data(), points);

  // Twice what a parabola can need, when its vertex is within half a cell.
  const double most = curvature * (high - low) * (high - low) / 16;
  const auto bounded = [most](double lift) { return lift > 0 ? std::min(lift, most) : 0; };
  double lift = bounded(-uncorrected(vertex) / spread(vertex));
  for (int k = 0; k < points; ++k) gain[k] += lift * response[k];
  const Polynomial corrected(x.data(), gain.data(), points);
  edge.position = corrected.root<1>(low, high);
  lift = bounded(lift - corrected(edge.position) / spread(edge.position));
  return waits ? Correction{-lift, 0} : Correction{0, pull * lift};
}

}  // namespace ultimax::continuous
