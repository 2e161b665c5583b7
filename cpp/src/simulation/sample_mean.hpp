// The mean of many random payoffs, with its standard error.
//
// A block of paths has its own random stream. Blocks are merged in order, a round at a time, so
// that the result does not depend on the threads, nor the memory on the number of paths.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "simulation/random.hpp"
#include "ultimax/execution.hpp"
#include "ultimax/simulate.hpp"

namespace ultimax {

struct Sampling {
  std::int64_t paths;
  std::uint64_t seed;
  std::int64_t block_size;
  int blocks_per_thread;  // the fewest that repay starting a thread
};

// Fills in the payoffs of one block, which starts at the given path. It is called from several
// threads at once.
using DrawBlock = std::function<void(Random, std::int64_t, std::span<double>)>;

// The payoffs are drawn as multiples of `unit`, so that their squares cannot overflow.
Estimate sample_mean(const Sampling& sampling, double unit, const DrawBlock& draw,
                     const Execution& execution);

// Refuses records of the wrong size, or of a difference between rules.
void check_records(const PathRecords& records, std::int64_t paths, int parts, std::size_t rules);

}  // namespace ultimax
