#include "parallel.hpp"

#include <algorithm>
#include <atomic>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {

int team_size(const Execution& execution, [[maybe_unused]] double useful) {
  check_count("threads", execution.threads, 0, limits::threads);
#ifdef _OPENMP
  if (useful < 2 || omp_in_parallel()) return 1;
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
    std::exception_ptr failure;
#pragma omp parallel num_threads(team)
    try {
      body({omp_get_thread_num(), omp_get_num_threads()});
    } catch (...) {
#pragma omp critical(ultimax_failure)
      if (!failure) failure = std::current_exception();
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  body({0, 1});
}

void parallel_for(int team, std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& body) {
  parallel_for({}, team, count, body);
}

void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t)>& body) {
  std::atomic<std::ptrdiff_t> next = 0;
  run_team(static_cast<int>(std::min<std::ptrdiff_t>(team, count)), [&](Worker worker) {
    try {
      for (std::ptrdiff_t task; (task = next++) < count;) {
        if (worker.index == 0) execution.report(static_cast<double>(task) / count);
        body(task);
      }
    } catch (...) {
      next = count;
      throw;
    }
  });
}

}  // namespace ultimax
