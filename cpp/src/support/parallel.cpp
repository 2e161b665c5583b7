#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <thread>

#ifdef _OPENMP
#include <omp.h>
// LLVM's runtime survives a fork by itself, and Windows has none.
#if defined(_LIBGOMP_OMP_LOCK_DEFINED) && !defined(_WIN32)
#define ULTIMAX_GUARD_FORKS
#include <pthread.h>
#endif
#endif

#include "support/checks.hpp"
#include "support/memory.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

// The runtime ends the process if it cannot map a thread's stack. Its heap takes more again.
[[maybe_unused]] constexpr double address_space_per_thread = 150e6;

[[maybe_unused]] std::atomic<bool> threads_are_lost = false;

#ifdef ULTIMAX_GUARD_FORKS
// A forked child has none of its parent's threads, and GCC's runtime would wait for them for ever.
// So they are dismissed before a fork. If they are busy and cannot be, the child works alone.
thread_local bool dismissed = false;

[[maybe_unused]] const int fork_guard =
    pthread_atfork([] { dismissed = omp_pause_resource_all(omp_pause_soft) == 0; }, nullptr,
                   [] { threads_are_lost = threads_are_lost || !dismissed; });
#endif

}  // namespace

bool has_openmp() {
#ifdef _OPENMP
  return true;
#else
  return false;
#endif
}

int team_size(const Execution& execution, [[maybe_unused]] double useful) {
  check_count("threads", execution.threads, 0, limits::threads);
#ifdef _OPENMP
  if (useful < 2 || omp_in_parallel() || threads_are_lost) return 1;
  useful = std::min(useful, 1 + std::max(0.0, address_space_left()) / address_space_per_thread);
  const int allowed = execution.threads > 0 ? execution.threads : omp_get_max_threads();
  // More threads than processors would only wait for each other at the barriers.
  return static_cast<int>(std::min<double>(std::min(allowed, omp_get_num_procs()), useful));
#else
  return 1;
#endif
}

void Worker::barrier() const {
#ifdef _OPENMP
  if (team > 1) {
#pragma omp barrier
  }
#endif
}

void run_team([[maybe_unused]] int team, const std::function<void(Worker)>& body) {
#ifdef _OPENMP
  if (team > 1) {
    TeamFailure failure;
#pragma omp parallel num_threads(team)
    failure.guard([&] { body({omp_get_thread_num(), omp_get_num_threads()}); });
    return failure.rethrow();
  }
#endif
  body({0, 1});
}

void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t)>& body) {
  parallel_for(execution, team, count, [&](std::ptrdiff_t task, const Execution&) { body(task); });
}

void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t, const Execution&)>& body) {
  struct Abandoned {};
  std::atomic<std::ptrdiff_t> next = 0, finished = 0;
  std::atomic<bool> failed = false;
  run_team(static_cast<int>(std::min<std::ptrdiff_t>(team, count)), [&](Worker worker) {
    const bool is_caller = worker.index == 0;
    const Execution within{1, [&](double) {
                             if (failed) throw Abandoned{};
                             if (is_caller) execution.report(1.0 * finished / count);
                           }};
    try {
      for (std::ptrdiff_t task; (task = next++) < count; ++finished) {
        within.report(0);
        body(task, within);
      }
      // Only the caller's thread can hear a cancellation, so it listens until the others finish.
      for (int round = 0; is_caller && execution.on_progress && finished < count; ++round) {
        within.report(0);
        if (round > 1000) std::this_thread::sleep_for(std::chrono::microseconds(200));
      }
    } catch (const Abandoned&) {
    } catch (...) {
      failed = true;
      throw;
    }
  });
}

}  // namespace ultimax
