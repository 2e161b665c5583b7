// A solution at one time: values at the nodes of a grid in z = log a, and between them.
#pragma once

#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "numerics/polynomial.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

// A kink or a jump of a loss. It stands on a node, which has a jump's lower value.
struct Break {
  int node;
  double a;
  bool is_jump;
};

// Values are kept per unit of a, so that they level off beyond the grid.
struct Slice {
  double date = -1;
  std::vector<double> z;
  std::vector<double> stop;          // G / a, [regime][node]
  std::vector<double> continuation;  // the value of waiting, over a
  std::vector<StoppingSet> stopping_sets;
  // In continuous time there is no least wait: `continuation` is V itself, and has a kink at each
  // edge.
  bool continuation_is_value = false;
  // The fields are G / a and the like to this power. They are interpolated as they were solved.
  double power = 1;
  // With a loss, they are G over a to this exponent instead, and values lie between these bounds.
  struct LossScale {
    double exponent, least, most;
  };
  std::optional<LossScale> loss;
  // No stencil reaches across one.
  std::vector<Break> breaks;
  // The slice that this one was made from, if any, which shortens the way to the next date.
  std::shared_ptr<Slice> source;

  std::span<const double> row(const std::vector<double>& field, int regime) const {
    return {field.data() + regime * z.size(), z.size()};
  }

  // Sets a regime's first nodes. The rest are level with the last of them.
  void set_rows(int regime, std::span<const double> first_stop,
                std::span<const double> first_continuation);

  // Where a lies among the nodes, which is the same for every field and regime.
  struct Place {
    static constexpr int most_points = 8;
    double a, z;
    std::ptrdiff_t first;
    int points;
    std::array<double, most_points> weights;
    // The nodes between the breaks on either side.
    std::ptrdiff_t begin, end;
  };
  Place place(double a) const;
  Place place_at(double z) const;

  double stop_value(const Place& at, int regime) const;
  double continuation_value(const Place& at, int regime) const;
  double value(const Place& at, int regime) const;

  // The fields as they are kept, with none of the bounds that hold for G and V.
  double stop_field(const Place& at, int regime) const { return interpolate(stop, at, regime); }
  double best_field(const Place& at, int regime) const;

  // The same with their first two derivatives in z. At an edge, those are of the side that stops.
  struct Derivatives {
    double value, first, second;
  };
  Derivatives stop_derivatives(const Place& at, int regime) const;
  Derivatives best_derivatives(const Place& at, int regime) const;

 private:
  Place place(double a, double z) const;
  Derivatives differentiate(const std::vector<double>& field, const Place& at, int regime) const;
  // The range of z that waits around a place, if its stencil would reach across an edge.
  std::optional<Interval> narrow_gap(const Place& at, int regime) const;
  double interpolate(const std::vector<double>& field, const Place& at, int regime) const;
  Polynomial gain_near_edge(Interval gap, const Place& at, int regime) const;
  double to_value(const Place& at, double field) const;
  double waiting_field(const Place& at, int regime) const;
};

bool contains(const StoppingSet& set, double a);

}  // namespace ultimax
