#include "recursion/schedule.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "recursion/induction.hpp"
#include "support/parallel.hpp"

namespace ultimax::recursion {
namespace {

// Work is counted in multiplications, of which a core does some 2e10 a second.
// A block of steps is long next to the microsecond that it takes to hand one over.
constexpr double products_per_block = 5e5;
// A march is long next to the time that it takes to start a team and to dismiss it.
constexpr double products_per_thread = 4e7;
// G_n may lead by this many blocks. More would push its dates out of the cache.
constexpr int blocks_of_lead = 4;
// A thread that is out of work yields for this long, several blocks' time, before it sleeps.
constexpr std::chrono::microseconds patience{200};

using Clock = std::chrono::steady_clock;

// On a busy machine, a thread that loses its core holds up the others for a whole time slice. This
// token bucket lets such stalls take only a small share of the time. While it is overdrawn, the
// caller works alone. All marches share it, since a short one ends before it could learn.
class StallBudget {
 public:
  bool allows_team() const { return Clock::now() >= solvent_at_.load(); }

  // A wait is a stall if it is far longer than the waiting thread's own blocks.
  void charge(Clock::duration wait, Clock::duration block) {
    if (wait < 2 * patience + blocks_of_lead * block) return;
    solvent_at_ = std::max(solvent_at_.load(), Clock::now() - savings) +
                  time_per_stall * std::min<Clock::duration>(wait, longest_slice);
  }

 private:
  static constexpr int time_per_stall = 16;
  static constexpr std::chrono::milliseconds savings{40}, longest_slice{30};
  std::atomic<Clock::time_point> solvent_at_{};
};

constinit StallBudget stall_budget;

double products_per_step(const StepMatrices& step, int left) {
  double products = 0;
  for (int j = 0; j < step.model().regimes(); ++j)
    products += step.products(j, step.nodes_in_reach(left));
  return products;
}

// One of the recursions, in the regimes [first, end).
struct Lane {
  bool is_G;
  int first, end;
  int reached;
  bool is_claimed = false;
};

// The lanes of V and of G in turn, for runs of regimes of about equal cost.
std::vector<Lane> make_lanes(const StepMatrices& step, int from, int to, int team) {
  const int regimes = step.model().regimes(), runs = std::min(regimes, (team + 1) / 2);
  const double share = products_per_step(step, to) / runs;
  std::vector<Lane> lanes;
  double before = 0;
  for (int j = 0, first = 0; j < regimes; ++j) {
    before += step.products(j, step.nodes_in_reach(to));
    if (j + 1 < regimes && before < share * (lanes.size() / 2 + 1)) continue;
    for (bool is_G : {false, true}) lanes.push_back({is_G, first, j + 1, from});
    first = j + 1;
  }
  return lanes;
}

class Pipeline {
 public:
  Pipeline(Induction& induction, std::vector<Lane> lanes, int to, int block, int lead)
      : induction_(induction), lanes_(std::move(lanes)), to_(to), block_(block), lead_(lead) {}

  // `report` gets the date that all lanes have reached, on the caller's thread.
  void run(int team, const std::function<void(int)>& report) {
    while (work(0, false, report), !is_finished()) {
      Clock::time_point dismissed;
      run_team(team, [&](int thread) {
        if (thread > 0) return work(thread, true, [](int) {});
        work(0, true, report);
        dismissed = Clock::now();
      });
      stall_budget.charge(Clock::now() - dismissed, {});
      is_dismissed_ = false;
    }
  }

 private:
  bool is_finished() const { return reached_by_all() == to_; }

  // What each thread does, for as long as the budget calls for a team, or for none.
  void work(int thread, bool is_in_team, const std::function<void(int)>& report) {
    Clock::duration last_block{};
    std::unique_lock lock(mutex_);
    try {
      while (!is_dismissed_ && !is_finished() && stall_budget.allows_team() == is_in_team) {
        Lane* const lane = claim(thread);
        const int reached = reached_by_all(), last = lane ? farthest(*lane) : 0;
        const unsigned seen = changes_;
        lock.unlock();
        report(reached);
        const auto start = Clock::now();
        if (lane) {
          advance(*lane, last);
          last_block = Clock::now() - start;
          lock.lock();
          release(*lane, last);
        } else {
          while (changes_ == seen && Clock::now() < start + patience) std::this_thread::yield();
          lock.lock();
          changed_.wait(lock, [&] { return changes_ != seen; });
          stall_budget.charge(Clock::now() - start, last_block);
        }
      }
    } catch (...) {
      if (!lock) lock.lock();
      dismiss();
      throw;
    }
    if (is_in_team) dismiss();
  }

  // When one thread leaves, all do: only the caller's can hear a cancellation.
  void dismiss() {
    is_dismissed_ = true;
    announce();
  }

  int reached_by_all() const { return std::ranges::min(lanes_, {}, &Lane::reached).reached; }

  // The last date of the lane's next block. A step reads its own recursion on the date before, in
  // all regimes. V reads G on its own date, so G must not overwrite what V has yet to read.
  int farthest(const Lane& lane) const {
    int last = std::min(to_, lane.reached + block_);
    for (const Lane& other : lanes_)
      if (&other != &lane)
        last = std::min(last, other.reached + (other.is_G == lane.is_G ? 1 : lane.is_G * lead_));
    return last;
  }

  // A thread tries its own lane first, whose matrices are in its cache.
  Lane* claim(int thread) {
    for (std::size_t k = 0; k < lanes_.size(); ++k) {
      Lane& lane = lanes_[(thread + k) % lanes_.size()];
      if (lane.is_claimed || farthest(lane) <= lane.reached) continue;
      lane.is_claimed = true;
      return &lane;
    }
    return nullptr;
  }

  void advance(const Lane& lane, int last) {
    for (int left = lane.reached + 1; left <= last; ++left)
      for (int j = lane.first; j < lane.end; ++j)
        lane.is_G ? induction_.step_G(left, j) : induction_.step_V(left, j);
  }

  void release(Lane& lane, int last) {
    lane.reached = last;
    lane.is_claimed = false;
    announce();
  }

  void announce() {
    ++changes_;
    changed_.notify_all();
  }

  Induction& induction_;
  std::vector<Lane> lanes_;
  int to_, block_, lead_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<unsigned> changes_ = 0;
  bool is_dismissed_ = false;
};

}  // namespace

void march(const StepMatrices& step, Slice& slice, int from, int to, const Execution& execution,
           Record* record) {
  const double products = products_per_step(step, to);
  // Lanes of one recursion meet at every step, so a step must be worth a block to each.
  const double lanes = std::clamp(products / products_per_block, 2.0, 2.0 * step.model().regimes());
  const double useful = std::min(lanes, products * (to - from) / products_per_thread);
  march_on_team(team_size(execution, useful), step, slice, from, to, execution, record);
}

void march_on_team(int team, const StepMatrices& step, Slice& slice, int from, int to,
                   const Execution& execution, Record* record) {
  const int block = static_cast<int>(1 + 2 * products_per_block / products_per_step(step, to));
  const int lead = team == 1 ? 2 : blocks_of_lead * block;
  const auto report = [&](int left) { execution.report(1.0 * (left - from) / (to - from)); };
  Induction induction(step, slice, from, lead, record);
  if (team == 1) {
    for (int left = from; left < to; induction.step_back(++left))
      if ((left - from) % block == 0) report(left);
  } else {
    Pipeline(induction, make_lanes(step, from, to, team), to, block, lead).run(team, report);
  }
  induction.finish(to, slice);
}

}  // namespace ultimax::recursion
