#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <exception>
#include <thread>

#ifdef _OPENMP
#include <omp.h>
// LLVM's runtime survives a fork by itself, and Windows has none.
#if defined(_LIBGOMP_OMP_LOCK_DEFINED) && !defined(_WIN32)
#define ULTIMAX_GUARD_FORKS
#include <pthread.h>

#include <fstream>
#include <sstream>
#include <vector>
#endif
#endif

#ifdef __linux__
#include <sched.h>
#endif

#include "support/checks.hpp"
#include "support/control_groups.hpp"
#include "support/memory.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

[[maybe_unused]] const double processor_quota = std::ceil(group_processors());

// The runtime ends the process if it cannot map a thread's stack. Its heap takes more again.
[[maybe_unused]] constexpr double address_space_per_thread = 150e6;

#ifdef ULTIMAX_GUARD_FORKS
// Linux flags a process that has forked and not started another program.
bool is_forked_child() {
  constexpr unsigned long long forked_without_exec = 0x40;  // PF_FORKNOEXEC
  std::string line, word;
  std::getline(std::ifstream("/proc/self/stat"), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  for (int skipped = 0; skipped < 6; ++skipped) fields >> word;
  unsigned long long flags = 0;
  return fields >> flags && flags & forked_without_exec;
}

// A forked child has none of its parent's threads, and GCC's runtime would wait for them for ever.
// So they are dismissed before a fork. If that failed, or the fork came before this library was
// loaded, the child leaves the runtime alone and starts plain threads.
std::atomic<bool> runtime_is_unsafe = is_forked_child();
thread_local bool dismissed = false;

[[maybe_unused]] const int fork_guard = pthread_atfork(
    [] { dismissed = !runtime_is_unsafe && omp_pause_resource_all(omp_pause_soft) == 0; }, nullptr,
    [] { runtime_is_unsafe = !dismissed; });

void run_plain_team(int team, const std::function<void(int)>& body) {
  std::vector<std::thread> threads;
  try {
    for (int index = 1; index < team; ++index) threads.emplace_back(body, index);
  } catch (const std::exception&) {
    // The team is as large as the system allows.
  }
  body(0);
  for (std::thread& thread : threads) thread.join();
}
#endif

// In a virtual machine, Linux often wakes a thread on its waker's core while another is idle, and
// parts them only milliseconds later. So the caller lets such a thread run, and it moves away.
class Spreader {
 public:
#ifdef __linux__
  void spread(int thread) const {
    if (thread == 0) return std::this_thread::yield();
    cpu_set_t allowed;
    if (sched_getcpu() != callers_core_ || sched_getaffinity(0, sizeof allowed, &allowed) != 0)
      return;
    cpu_set_t others = allowed;
    CPU_CLR(callers_core_, &others);
    if (sched_setaffinity(0, sizeof others, &others) == 0)
      sched_setaffinity(0, sizeof allowed, &allowed);
  }

 private:
  int callers_core_ = sched_getcpu();
#else
  void spread(int) const {}
#endif
};

// `body` must not throw.
void start_threads([[maybe_unused]] int team, const std::function<void(int)>& body) {
#ifdef ULTIMAX_GUARD_FORKS
  if (runtime_is_unsafe) return run_plain_team(team, body);
#endif
#ifdef _OPENMP
#pragma omp parallel num_threads(team)
  body(omp_get_thread_num());
#else
  body(0);
#endif
}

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
  if (useful < 2 || omp_in_parallel()) return 1;
  useful = std::min(useful, 1 + std::max(0.0, address_space_left()) / address_space_per_thread);
  const int allowed = execution.threads > 0 ? execution.threads : omp_get_max_threads();
  // More threads than processors would only wait for each other.
  useful = std::min(useful, processor_quota);
  return static_cast<int>(std::min<double>(std::min(allowed, omp_get_num_procs()), useful));
#else
  return 1;
#endif
}

void run_team(int team, const std::function<void(int)>& body) {
  if (team <= 1) return body(0);
  std::atomic<bool> has_failed = false;
  std::exception_ptr failure;
  const Spreader spreader;
  start_threads(team, [&](int index) noexcept {
    spreader.spread(index);
    try {
      body(index);
    } catch (...) {
      if (!has_failed.exchange(true)) failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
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
  // The other threads may take every task before the caller's gets a turn to report.
  execution.report(0);
  run_team(static_cast<int>(std::min<std::ptrdiff_t>(team, count)), [&](int thread) {
    const bool is_caller = thread == 0;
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
