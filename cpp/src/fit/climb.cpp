#include "fit/climb.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

namespace ultimax::fit {
namespace {

using Vector = std::vector<double>;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector times(const Vector& matrix, const Vector& x) {
  Vector result(x.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    result[i] = std::inner_product(x.begin(), x.end(), &matrix[i * x.size()], 0.0);
  return result;
}

// Each rate is fastest * sin^2 of an angle, so a maximum at either bound is an ordinary one.
struct Position {
  Vector x, gradient;
  Point point;
};

Position position_of(Vector x, Point point) {
  Vector gradient = point.score;
  for (std::size_t k = 2 * point.model.regimes(); k < x.size(); ++k)
    gradient[k] *= fastest_fitted_rate * std::sin(2 * x[k]);
  return {std::move(x), std::move(gradient), std::move(point)};
}

Vector with_angles(const BarModel& model) {
  Vector x = parameters_of(model);
  for (std::size_t k = 2 * model.regimes(); k < x.size(); ++k)
    x[k] = std::asin(std::sqrt(std::min(x[k] / fastest_fitted_rate, 1.0)));
  return x;
}

BarModel from_angles(Vector x, int m) {
  for (std::size_t k = 2 * m; k < x.size(); ++k)
    x[k] = fastest_fitted_rate * std::sin(x[k]) * std::sin(x[k]);
  return model_of(x, m);
}

// The inverse of the information if the regimes were seen, which makes the first step that of EM.
Vector first_inverse(const Point& point) {
  const int m = point.model.regimes(), size = m * (m + 1);
  Vector inverse(size * size);
  const auto diagonal = [&](int k) -> double& { return inverse[k * size + k]; };
  for (int j = 0; j < m; ++j) {
    const double bars = point.bars[j] + 1;
    diagonal(j) = point.model.deviation[j] * point.model.deviation[j] / bars;
    diagonal(m + j) = 0.5 / bars;
    for (int i = 0; i < m - 1; ++i)
      diagonal(2 * m + j * (m - 1) + i) = 0.25 / (fastest_fitted_rate * bars);
  }
  return inverse;
}

std::optional<Position> search_line(Likelihood& likelihood, const Position& from,
                                    const Vector& direction) {
  const int m = from.point.model.regimes();
  const double slope = dot(from.gradient, direction);
  if (!(slope > 0)) return {};
  // A long step could leap to another hill, or overflow.
  double longest = HUGE_VAL;
  for (int k = 0; k < std::ssize(direction); ++k) {
    const double reach = k < m ? from.point.model.deviation[k] : k < 2 * m ? 0.7 : 0.2;
    longest = std::min(longest, reach / std::abs(direction[k]));
  }
  const auto at = [&](double length) {
    Vector x = from.x;
    for (std::size_t k = 0; k < x.size(); ++k) x[k] += length * direction[k];
    return position_of(x, likelihood.at(from_angles(x, m)));
  };

  double length = std::min(1.0, longest);
  for (int trial = 0; trial < 8; ++trial) {
    Position to = at(length);
    const double gain = to.point.value - from.point.value;
    if (gain > 1e-4 * length * slope) {  // Armijo's condition
      // Lengthen a first step until Wolfe's curvature condition holds, or BFGS learns little.
      while (trial == 0 && length < longest && dot(to.gradient, direction) > 0.9 * slope) {
        Position further = at(length = std::min(4 * length, longest));
        if (!(further.point.value > to.point.value)) break;
        to = std::move(further);
      }
      return to;
    }
    const double top_of_parabola = 0.5 * length * slope / (length * slope - gain);
    length *= top_of_parabola > 0.1 ? top_of_parabola : 0.1;
  }
  return {};
}

// Of the inverse Hessian. It is skipped unless s . y > 0, which keeps that positive definite.
void bfgs_update(Vector& inverse, const Position& from, const Position& to) {
  const std::size_t size = from.x.size();
  Vector s(size), y(size);
  for (std::size_t k = 0; k < size; ++k) {
    s[k] = to.x[k] - from.x[k];
    y[k] = from.gradient[k] - to.gradient[k];
  }
  const double curvature = dot(s, y);
  if (!(curvature > 0)) return;
  const Vector hy = times(inverse, y);
  const double along = 1 + dot(y, hy) / curvature;
  for (std::size_t i = 0; i < size; ++i)
    for (std::size_t j = 0; j < size; ++j)
      inverse[i * size + j] += (along * s[i] * s[j] - s[i] * hy[j] - hy[i] * s[j]) / curvature;
}

}  // namespace

Point climb(Likelihood& likelihood, Point start, double tolerance, int most_steps) {
  Vector inverse = first_inverse(start), x = with_angles(start.model);
  Position here = position_of(std::move(x), std::move(start));
  for (int step = 0, small_gains = 0; step < most_steps && small_gains < 2; ++step) {
    auto next = search_line(likelihood, here, times(inverse, here.gradient));
    if (!next) break;
    small_gains = next->point.value - here.point.value < tolerance ? small_gains + 1 : 0;
    bfgs_update(inverse, here, *next);
    here = std::move(*next);
  }
  return std::move(here.point);
}

}  // namespace ultimax::fit
