#include <algorithm>
#include <array>

#include "continuous/elimination.hpp"
#include "support/simd.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::continuous {
namespace {

// Rows are padded with zeros to whole vectors.
constexpr int padded(int m) { return m <= 2 ? m : m <= 4 ? 4 : (m + 7) / 8 * 8; }
std::size_t work_per_node(int m) { return padded(m) * (2 * m + 1); }

struct Task {
  const Equations& equations;
  const std::uint8_t* pinned;
  const double* right;
  double *u, *work;
  int first, end;
  bool factors;
};

using View = RowsOf<const double>;

// `size` is the number of regimes, or 0 if that is known only at run time.
template <int size>
class Sweeps {
 public:
  ULTIMAX_INLINE explicit Sweeps(const Task& task)
      : regimes_(task.equations.regimes),
        nodes_(task.equations.nodes),
        own_(task.equations.own),
        mean_(task.equations.mean),
        right_(task.right),
        pinned_(task.pinned),
        work_(task.work) {
    for (int j = 0; j < m(); ++j)
      for (int l = 0; l < width(); ++l) {
        rates_[j * width() + l] = l < m() ? task.equations.coupling[j * m() + l] : 0;
        unit_[j * width() + l] = l == j;
      }
  }

  ULTIMAX_INLINE void run(const Task& task) const {
    const int first = task.first, end = task.end;
    // Copies of the last node's results stay in registers, which shortens the chain of latencies.
    Row solved = {};
    copy(partial(first - 1), m(), solved);
    if (task.factors) {
      Block carried;
      copy(influence(first - 1), m() * width(), carried);
      for (int i = first; i < end; ++i) {
        factor(i, carried);
        forward(i, solved);
      }
    } else {
      for (int i = first; i < end; ++i) forward(i, solved);
    }
    backward(end, task.u);
  }

 private:
  static constexpr int capacity = size ? size : limits::regimes;
  static constexpr int lanes = std::min(padded(capacity), 8);
  using Row = double[padded(capacity)];
  using Block = double[capacity * padded(capacity)];

  ULTIMAX_INLINE int m() const { return size ? size : regimes_; }
  ULTIMAX_INLINE int width() const { return padded(m()); }
  ULTIMAX_INLINE std::size_t at(int j, int i) const { return j * nodes_ + i; }
  ULTIMAX_INLINE double* inverse(int i) const { return work_ + (i + 1) * work_per_node(m()); }
  ULTIMAX_INLINE double* influence(int i) const { return inverse(i) + m() * width(); }
  ULTIMAX_INLINE double* partial(int i) const { return influence(i) + m() * width(); }

  ULTIMAX_INLINE static void copy(const double* from, int count, double* to) {
    for (int k = 0; k < count; ++k) to[k] = from[k];
  }

  // Rows are only ever written whole: a vector load after a scalar store would stall.
  template <class Entry>
  ULTIMAX_INLINE static void set(double* row, int count, Entry entry) {
    if constexpr (lanes < 4) {
      for (int l = 0; l < count; ++l) row[l] = entry(l);
    } else {
#pragma omp simd
      for (int l = 0; l < count; ++l) row[l] = entry(l);
    }
  }

  // sum += weights * matrix
  ULTIMAX_INLINE void add_rows(const double* weights, const double* matrix, double* sum) const {
    for (int first = 0; first < width(); first += lanes) {
      double part[lanes];
      copy(sum + first, lanes, part);
      for (int k = 0; k < m(); ++k)
        set(part, lanes,
            [&](int l) { return part[l] + weights[k] * matrix[k * width() + first + l]; });
      copy(part, lanes, sum + first);
    }
  }

  ULTIMAX_INLINE double dot(const double* left, const double* right) const {
    double sum = left[0] * right[0];
    for (int l = 1; l < m(); ++l) sum += left[l] * right[l];
    return sum;
  }

  // The blocks are diagonally dominant, so Gauss-Jordan needs no pivoting.
  ULTIMAX_INLINE void invert(double* block) const {
    for (int p = 0; p < m(); ++p) {
      const double *unit = unit_ + p * width(), *top = block + p * width();
      const double scale = 1 / top[p];
      // Column p is replaced by that of the inverse as it is cleared.
      Row pivot, keep;
      set(keep, width(), [&](int l) { return 1 - unit[l]; });
      set(pivot, width(), [&](int l) { return (keep[l] * top[l] + unit[l]) * scale; });
      for (int j = 0; j < m(); ++j) {
        double* row = block + j * width();
        if (const double factor = row[p]; size || factor != 0)
          set(row, width(), [&](int l) { return keep[l] * row[l] - factor * pivot[l]; });
      }
      copy(pivot, width(), block + p * width());
    }
  }

  // `carried` is the influence of this node on the one before, and becomes that of the next.
  ULTIMAX_INLINE void factor(int i, double* carried) const {
    Block block, above;
    for (int j = 0; j < m(); ++j) {
      double *row = block + j * width(), *above_row = above + j * width();
      const double *rates = rates_ + j * width(), *unit = unit_ + j * width();
      const auto fill = [&](double* target, double own, double mean) {
        set(target, width(), [&](int l) { return own * unit[l] - mean * rates[l]; });
      };
      const std::size_t k = at(j, i);
      if (pinned_[k]) {
        copy(unit, width(), row);
        set(above_row, width(), [](int) { return 0.0; });
        continue;
      }
      Row below;
      fill(below, -own_.lower[k], -mean_.lower[k]);
      fill(row, own_.centre[k], mean_.centre[k]);
      fill(above_row, own_.upper[k], mean_.upper[k]);
      add_rows(below, carried, row);
    }
    invert(block);
    copy(block, m() * width(), inverse(i));
    for (int j = 0; j < m(); ++j) {
      double* row = carried + j * width();
      // Adding to minus zero changes nothing, so the compiler may drop the first addition.
      set(row, width(), [](int) { return -0.0; });
      if (!pinned_[at(j, i)]) add_rows(block + j * width(), above, row);
    }
    copy(carried, m() * width(), influence(i));
  }

  ULTIMAX_INLINE void forward(int i, double* solved) const {
    Row right;
    for (int j = 0; j < m(); ++j) {
      const std::size_t k = at(j, i);
      const double* rates = rates_ + j * width();
      right[j] = right_[k];
      if (pinned_[k]) continue;
      right[j] -= own_.lower[k] * solved[j];
      if constexpr (size != 1) right[j] += mean_.lower[k] * dot(rates, solved);
    }
    for (int j = 0; j < m(); ++j) solved[j] = dot(inverse(i) + j * width(), right);
    copy(solved, m(), partial(i));
  }

  ULTIMAX_INLINE void backward(int end, double* u) const {
    Row after, here;
    for (int j = 0; j < m(); ++j) {
      copy(right_ + at(j, end), static_cast<int>(nodes_) - end, u + at(j, end));
      after[j] = at(0, end) < nodes_ ? right_[at(j, end)] : 0;
    }
    for (int i = end - 1; i >= 0; --i) {
      for (int j = 0; j < m(); ++j)
        here[j] = partial(i)[j] - dot(influence(i) + j * width(), after);
      for (int j = 0; j < m(); ++j) u[at(j, i)] = after[j] = here[j];
    }
  }

  const int regimes_;
  const std::size_t nodes_;
  const View own_, mean_;
  const double* const right_;
  const std::uint8_t* const pinned_;
  double* const work_;
  Block rates_, unit_;
};

template <int size>
ULTIMAX_INLINE void sweep(const Task& task) {
  Sweeps<size>(task).run(task);
}

void run(const Task& task) {
  // With wide vectors, few regimes go by cyclic reduction, so these need no versions for them.
  constexpr std::array few{sweep<1>, sweep<2>, sweep<3>, sweep<4>};
  if (task.equations.regimes <= std::ssize(few)) return few[task.equations.regimes - 1](task);
  vectorised<sweep<0>>(task);
}

class Thomas final : public Elimination {
 public:
  Thomas(int regimes, int nodes) : work_(new double[(nodes + 1) * work_per_node(regimes)]) {
    // A node of zeros before the first spares the sweeps a special case.
    std::fill_n(work_.get(), work_per_node(regimes), 0.0);
  }

  void solve(const Equations& equations, const std::uint8_t* pinned, const double* right, double* u,
             int first_changed) override {
    // Past the last free node there is nothing to solve.
    const int known = std::min(first_changed, end_);
    end_ = 0;
    for (int j = 0; j < equations.regimes; ++j) {
      const std::uint8_t* row = pinned + std::size_t{1} * j * equations.nodes;
      int end = equations.nodes;
      while (end > end_ && row[end - 1]) --end;
      end_ = end;
    }
    run({equations, pinned, right, u, work_.get(), known, end_, true});
  }

  void solve_again(const Equations& equations, const std::uint8_t* pinned, const double* right,
                   double* u, int first_changed) override {
    run({equations, pinned, right, u, work_.get(), std::min(first_changed, end_), end_, false});
  }

 private:
  // For each node: the inverse of its block, that times the block above, and the forward solution.
  std::unique_ptr<double[]> work_;
  int end_ = 0;  // from this node on, all are pinned
};

}  // namespace

std::unique_ptr<Elimination> thomas(int regimes, int nodes) {
  return std::make_unique<Thomas>(regimes, nodes);
}

}  // namespace ultimax::continuous
