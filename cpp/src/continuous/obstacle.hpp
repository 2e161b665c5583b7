// One step of V: the linear complementarity problem V <= G, by Howard's policy iteration. It
// assumes nothing about the shape of the stopping set.
#pragma once

#include <span>
#include <vector>

#include "continuous/elimination.hpp"
#include "continuous/level.hpp"
#include "continuous/scheme.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::continuous {

class Obstacle {
 public:
  Obstacle(const Problem& problem, std::span<const double> nodes);

  // The decisions that are known in advance, and waiting elsewhere. With a loss, given at
  // the nodes, it stops where a moment's wait would clearly raise that.
  std::vector<std::uint8_t> first_guess(std::span<const double> loss) const;

  // Moves the decisions of `level`, which are those of the last of `history`, as if each edge kept
  // its speed. A right guess saves a round of the iteration.
  void predict(std::span<const Level> history, Level& level) const;

  // Given the level's G and a guess at its decisions, finds its V, decisions and edges. `weight` is
  // that of the time derivative.
  void solve(const Equations& equations, double weight, Elimination& elimination, Level& level,
             const Execution& execution);

 private:
  void improve(const Equations& equations, int regime, bool may_stop_more, Level& level,
               Changed& changed);
  void stop_more(const double* stop, const double* best, std::uint8_t* stopped) const;
  void place_edges(const Equations& equations, double weight, int regime, Level& level,
                   Changed& changed);

  const Problem& problem_;
  std::span<const double> nodes_;
  std::span<const Choice> choices_;
  std::vector<Break> breaks_;
  std::vector<double> floors_, ties_;
  std::vector<double> right_, residual_, scratch_;
};

}  // namespace ultimax::continuous
