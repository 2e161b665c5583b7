#include "continuous/elimination.hpp"

#include <algorithm>

#include "simd.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::continuous {
namespace {

std::size_t work_per_node(int m) { return m * (2 * m + 1); }

struct Task {
  const Equations& equations;
  const std::uint8_t* pinned;
  const double* right;
  double *u, *work;
  int first, end;
  bool factors;
};

// `size` is the number of regimes, or 0 if that is known only at run time.
template <int size>
class Sweeps {
 public:
  ULTIMAX_INLINE explicit Sweeps(const Task& task)
      : regimes_(task.equations.regimes),
        nodes_(task.equations.nodes),
        own_(task.equations.own),
        mean_(task.equations.mean),
        coupling_(task.equations.coupling.data()),
        right_(task.right),
        pinned_(task.pinned),
        work_(task.work) {}

  ULTIMAX_INLINE void run(int first, int end, bool factors, double* u) const {
    // Copies of the last node's results stay in registers, which shortens the chain of latencies.
    double solved[capacity];
    copy(partial(first - 1), m(), solved);
    if (factors) {
      double carried[capacity * capacity];
      copy(influence(first - 1), m() * m(), carried);
      for (int i = first; i < end; ++i) {
        factor(i, carried);
        forward(i, solved);
      }
    } else {
      for (int i = first; i < end; ++i) forward(i, solved);
    }
    backward(end, u);
  }

 private:
  static constexpr int capacity = size ? size : limits::regimes;

  struct View {
    explicit View(const Diagonals& from)
        : lower(from.lower.data()), centre(from.centre.data()), upper(from.upper.data()) {}
    const double *lower, *centre, *upper;
  };

  ULTIMAX_INLINE int m() const { return size ? size : regimes_; }
  ULTIMAX_INLINE std::size_t at(int j, int i) const { return j * nodes_ + i; }
  ULTIMAX_INLINE double* inverse(int i) const { return work_ + (i + 1) * work_per_node(m()); }
  ULTIMAX_INLINE double* influence(int i) const { return inverse(i) + m() * m(); }
  ULTIMAX_INLINE double* partial(int i) const { return influence(i) + m() * m(); }
  ULTIMAX_INLINE const double* rates(int j) const { return coupling_ + j * m(); }

  ULTIMAX_INLINE static void copy(const double* from, int count, double* to) {
    for (int k = 0; k < count; ++k) to[k] = from[k];
  }

  // sum += weights * matrix
  ULTIMAX_INLINE void add_rows(const double* weights, const double* matrix, double* sum) const {
    int l = 0;
    // Eight sums at a time stay in registers.
    for (; l + 8 <= m(); l += 8) {
      double part[8];
      copy(sum + l, 8, part);
      for (int k = 0; k < m(); ++k) {
#pragma omp simd
        for (int c = 0; c < 8; ++c) part[c] += weights[k] * matrix[k * m() + l + c];
      }
      copy(part, 8, sum + l);
    }
    for (; l < m(); ++l) {
      double part = sum[l];
      for (int k = 0; k < m(); ++k) part += weights[k] * matrix[k * m() + l];
      sum[l] = part;
    }
  }

  ULTIMAX_INLINE void add_row(double weight, const double* row, double* sum) const {
    if constexpr (size == 0 || size >= 4) {
#pragma omp simd
      for (int l = 0; l < m(); ++l) sum[l] += weight * row[l];
    } else {
      for (int l = 0; l < size; ++l) sum[l] += weight * row[l];
    }
  }

  ULTIMAX_INLINE double dot(const double* left, const double* right) const {
    if constexpr (size == 0 || size >= 8) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (int l = 0; l < m(); ++l) sum += left[l] * right[l];
      return sum;
    }
    double sum = left[0] * right[0];
    for (int l = 1; l < m(); ++l) sum += left[l] * right[l];
    return sum;
  }

  // The blocks are diagonally dominant, so Gauss-Jordan needs no pivoting.
  ULTIMAX_INLINE void invert(double* block) const {
    if constexpr (size == 2) {
      const double scale = 1 / (block[0] * block[3] - block[1] * block[2]), first = block[0];
      block[0] = block[3] * scale;
      block[1] *= -scale;
      block[2] *= -scale;
      block[3] = first * scale;
      return;
    }
    for (int p = 0; p < m(); ++p) {
      const double scale = 1 / block[p * m() + p];
      double pivot[capacity];
      for (int l = 0; l < m(); ++l) pivot[l] = block[p * m() + l] * scale;
      for (int j = 0; j < m(); ++j)
        if (j != p && (size || block[j * m() + p] != 0)) {
          const double factor = -block[j * m() + p];
          add_row(factor, pivot, block + j * m());
          block[j * m() + p] = factor * scale;
        }
      pivot[p] = scale;
      copy(pivot, m(), block + p * m());
    }
  }

  // `carried` is the influence of this node on the one before, and becomes that of the next on
  // this.
  ULTIMAX_INLINE void factor(int i, double* carried) const {
    double block[capacity * capacity], above[capacity * capacity];
    for (int j = 0; j < m(); ++j) {
      double *row = block + j * m(), *above_row = above + j * m();
      const std::size_t k = at(j, i);
      if (pinned_[k]) {
        for (int l = 0; l < m(); ++l) row[l] = above_row[l] = 0;
        row[j] = 1;
        continue;
      }
      double below[capacity];
      for (int l = 0; l < m(); ++l) {
        below[l] = mean_.lower[k] * rates(j)[l];
        row[l] = -mean_.centre[k] * rates(j)[l];
        above_row[l] = -mean_.upper[k] * rates(j)[l];
      }
      below[j] = -own_.lower[k];
      row[j] = own_.centre[k];
      above_row[j] = own_.upper[k];
      add_rows(below, carried, row);
    }
    invert(block);
    copy(block, m() * m(), inverse(i));
    for (int j = 0; j < m(); ++j) {
      double* row = carried + j * m();
      for (int l = 0; l < m(); ++l) row[l] = -0.0;
      if (!pinned_[at(j, i)]) add_rows(block + j * m(), above, row);
    }
    copy(carried, m() * m(), influence(i));
  }

  ULTIMAX_INLINE void forward(int i, double* solved) const {
    double right[capacity];
    for (int j = 0; j < m(); ++j) {
      const std::size_t k = at(j, i);
      right[j] = right_[k];
      if (pinned_[k]) continue;
      right[j] -= own_.lower[k] * solved[j];
      if constexpr (size == 2) right[j] += mean_.lower[k] * rates(j)[1 - j] * solved[1 - j];
      if constexpr (size == 0 || size > 2) right[j] += mean_.lower[k] * dot(rates(j), solved);
    }
    for (int j = 0; j < m(); ++j) solved[j] = dot(inverse(i) + j * m(), right);
    copy(solved, m(), partial(i));
  }

  ULTIMAX_INLINE void backward(int end, double* u) const {
    double after[capacity], here[capacity];
    for (int j = 0; j < m(); ++j) {
      copy(right_ + at(j, end), static_cast<int>(nodes_) - end, u + at(j, end));
      after[j] = at(0, end) < nodes_ ? right_[at(j, end)] : 0;
    }
    for (int i = end - 1; i >= 0; --i) {
      for (int j = 0; j < m(); ++j) here[j] = partial(i)[j] - dot(influence(i) + j * m(), after);
      for (int j = 0; j < m(); ++j) u[at(j, i)] = after[j] = here[j];
    }
  }

  const int regimes_;
  const std::size_t nodes_;
  const View own_, mean_;
  const double *const coupling_, *const right_;
  const std::uint8_t* const pinned_;
  double* const work_;
};

template <int size>
ULTIMAX_INLINE void sweep(const Task& task) {
  Sweeps<size>(task).run(task.first, task.end, task.factors, task.u);
}

ULTIMAX_SIMD void run(const Task& task) {
  switch (task.equations.regimes) {
    case 1:
      return sweep<1>(task);
    case 2:
      return sweep<2>(task);
    case 3:
      return sweep<3>(task);
    case 4:
      return sweep<4>(task);
    case 5:
      return sweep<5>(task);
    case 6:
      return sweep<6>(task);
    case 7:
      return sweep<7>(task);
    case 8:
      return sweep<8>(task);
    default:
      return sweep<0>(task);
  }
}

}  // namespace

Elimination::Elimination(int regimes, int nodes)
    : work_(new double[(nodes + 1) * work_per_node(regimes)]) {
  // A node of zeros before the first spares the sweeps a special case.
  std::fill_n(work_.get(), work_per_node(regimes), 0.0);
}

void Elimination::solve(const Equations& equations, const std::uint8_t* pinned, const double* right,
                        double* u, int first_changed) {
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

void Elimination::solve_again(const Equations& equations, const std::uint8_t* pinned,
                              const double* right, double* u, int first_changed) {
  run({equations, pinned, right, u, work_.get(), std::min(first_changed, end_), end_, false});
}

}  // namespace ultimax::continuous
