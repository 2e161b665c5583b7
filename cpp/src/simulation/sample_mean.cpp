#include "simulation/sample_mean.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "numerics/vectors.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"

namespace ultimax {

Estimate sample_mean(const Sampling& sampling, double unit, const DrawBlock& draw,
                     const Execution& execution) {
  constexpr std::int64_t blocks_per_round = 4096;
  const std::int64_t paths = sampling.paths, block_size = sampling.block_size;
  const std::int64_t blocks = (paths + block_size - 1) / block_size;
  const int team = team_size(execution, static_cast<double>(blocks) / sampling.blocks_per_thread);

  Moments total;
  for (std::int64_t first = 0; first < blocks; first += blocks_per_round) {
    std::vector<Moments> round(std::min(blocks_per_round, blocks - first));
    const Execution part{execution.threads, [&](double share) {
                           execution.report((first + share * round.size()) / blocks);
                         }};
    parallel_for(part, team, std::ssize(round), [&](std::ptrdiff_t i) {
      std::vector<double> payoffs(std::min(block_size, paths - (first + i) * block_size));
      draw(Random(sampling.seed, first + i), (first + i) * block_size, payoffs);
      round[i] = Moments::of(payoffs);
    });
    for (const Moments& moments : round) total.merge(moments);
  }
  const double error = std::sqrt(total.squares / (total.count - 1) / total.count);
  return {unit * total.mean, unit * error, paths};
}

void check_records(const PathRecords& records, std::int64_t paths, int parts, std::size_t rules) {
  if (records.shortfalls.empty() && records.sale_times.empty()) return;
  if (rules > 1) reject("each path's results are kept for one rule: leave out versus");
  if (std::ssize(records.shortfalls) != paths || std::ssize(records.sale_times) != paths * parts)
    reject("records need a shortfall for each path, and a time for each of its parts");
}

}  // namespace ultimax
