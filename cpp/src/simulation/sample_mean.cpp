#include "simulation/sample_mean.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "support/parallel.hpp"

namespace ultimax {
namespace {

constexpr std::int64_t blocks_per_round = 4096;

// Sums of squares are kept about the mean, where they do not cancel.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  static Moments of(std::span<const double> sample) {
    Moments moments{static_cast<double>(sample.size())};
    moments.mean = std::accumulate(sample.begin(), sample.end(), 0.0) / moments.count;
    for (double x : sample) moments.squares += (x - moments.mean) * (x - moments.mean);
    return moments;
  }

  void merge(const Moments& other) {
    const double shift = other.mean - mean, share = other.count / (count + other.count);
    mean += shift * share;
    squares += other.squares + shift * shift * count * share;
    count += other.count;
  }
};

}  // namespace

Estimate sample_mean(const Sampling& sampling, double unit, const DrawBlock& draw,
                     const Execution& execution) {
  const std::int64_t paths = sampling.paths, block_size = sampling.block_size;
  const std::int64_t blocks = (paths + block_size - 1) / block_size;
  const int team = team_size(execution, static_cast<double>(blocks) / sampling.blocks_per_thread);

  const auto run_block = [&](std::int64_t block) {
    std::vector<double> payoffs(std::min(block_size, paths - block * block_size));
    draw(Random(sampling.seed, block), payoffs);
    return Moments::of(payoffs);
  };

  Moments total;
  for (std::int64_t first = 0; first < blocks; first += blocks_per_round) {
    std::vector<Moments> round(std::min(blocks_per_round, blocks - first));
    const Execution part{execution.threads, [&](double share) {
                           execution.report((first + share * round.size()) / blocks);
                         }};
    parallel_for(part, team, std::ssize(round),
                 [&](std::ptrdiff_t i) { round[i] = run_block(first + i); });
    for (const Moments& moments : round) total.merge(moments);
  }
  const double error = std::sqrt(total.squares / (total.count - 1) / total.count);
  return {unit * total.mean, unit * error, paths};
}

}  // namespace ultimax
