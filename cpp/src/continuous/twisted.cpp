#include "continuous/twisted.hpp"

#include <algorithm>
#include <array>

#include "support/simd.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::continuous {
namespace {

// One number for each half of the mesh.
#ifdef __GNUC__
typedef double Pair __attribute__((vector_size(16)));
#else
struct Pair {
  double low, high;
  double operator[](int half) const { return half ? high : low; }
  Pair operator-() const { return {-low, -high}; }
  Pair operator+(Pair x) const { return {low + x.low, high + x.high}; }
  Pair operator-(Pair x) const { return {low - x.low, high - x.high}; }
  Pair operator*(Pair x) const { return {low * x.low, high * x.high}; }
  Pair operator/(Pair x) const { return {low / x.low, high / x.high}; }
  Pair& operator+=(Pair x) { return *this = *this + x; }
};
#endif

// For each stage: the inverse of its block, its influence on the stage before, the two diagonals
// that look back, and the forward solution.
constexpr std::size_t pairs_a_stage(int m) { return m * (2 * m + 3); }

// `size` is the number of regimes, or 0 if that is known only at run time. GCC unrolls the longer
// loops over regimes only if it is told to, and if their bound is a plain variable.
template <int size>
class Sweeps {
 public:
  ULTIMAX_INLINE explicit Sweeps(const Twisted& task)
      : task_(task),
        regimes_(static_cast<int>(task.regimes.size())),
        own_(task.equations.own),
        mean_(task.equations.mean) {
    for (int j = 0; j < m(); ++j) {
      offsets_[j] = std::size_t{1} * task.regimes[j] * task.equations.nodes;
      for (int l = 0; l < m(); ++l) {
        const double rate =
            task.equations.coupling[task.regimes[j] * task.equations.regimes + task.regimes[l]];
        rates_[j * m() + l] = Pair{-rate, -rate};
      }
    }
  }

  ULTIMAX_INLINE void run() const {
    // A stage of zeros before the first spares the sweeps a special case.
    std::fill_n(task_.storage, 2 * pairs_a_stage(m()), 0.0);
    // Copies of the last stage's results stay in registers, which shortens the chain of latencies.
    Row solved = {};
    copy(partial(task_.first - 1), m(), solved);
    if (task_.factors) {
      Block carried;
      copy(influence(task_.first - 1), m() * m(), carried);
      for (int k = task_.first; k <= task_.middle; ++k) {
        factor(k, carried);
        forward(k, solved);
      }
    } else {
      for (int k = task_.first; k <= task_.middle; ++k) forward(k, solved);
    }
    backward(solved);
  }

 private:
  static constexpr int capacity = size ? size : limits::regimes;
  using Row = Pair[capacity];
  using Block = Pair[capacity * capacity];

  ULTIMAX_INLINE int m() const { return size ? size : regimes_; }
  ULTIMAX_INLINE Pair* inverse(int k) const {
    return reinterpret_cast<Pair*>(task_.storage) + (k + 1) * pairs_a_stage(m());
  }
  ULTIMAX_INLINE Pair* influence(int k) const { return inverse(k) + m() * m(); }
  ULTIMAX_INLINE Pair* own_back(int k) const { return influence(k) + m() * m(); }
  ULTIMAX_INLINE Pair* mean_back(int k) const { return own_back(k) + m(); }
  ULTIMAX_INLINE Pair* partial(int k) const { return mean_back(k) + m(); }

  // An even number of nodes takes the last one twice. That does no harm: it has no neighbours.
  struct Place {
    std::size_t low, high;
    ULTIMAX_INLINE Pair of(const double* from_low, const double* from_high) const {
      return Pair{from_low[low], from_high[high]};
    }
  };
  ULTIMAX_INLINE Place at(int j, int k) const {
    return {offsets_[j] + k,
            offsets_[j] + std::min(2 * task_.middle - k, task_.equations.nodes - 1)};
  }
  ULTIMAX_INLINE Pair free(Place at) const {
    static constexpr double of_pinned[] = {1, 0};
    return Pair{of_pinned[task_.pinned[at.low]], of_pinned[task_.pinned[at.high]]};
  }

  ULTIMAX_INLINE static Pair total(Pair x) { return x + Pair{x[1], x[0]}; }

  ULTIMAX_INLINE static void copy(const Pair* from, int count, Pair* to) {
    for (int k = 0; k < count; ++k) to[k] = from[k];
  }

  // row = (keeps ? row : 0) + factor * source
  template <bool keeps>
  ULTIMAX_INLINE void combine(Pair* row, Pair factor, const Pair* source) const {
    if constexpr (size) {
      for (int l = 0; l < size; ++l)
        row[l] = keeps ? row[l] + factor * source[l] : factor * source[l];
    } else {
      // As plain doubles, long rows can fill the widest vectors.
      double* to = reinterpret_cast<double*>(row);
      const double *from = reinterpret_cast<const double*>(source), low = factor[0],
                   high = factor[1];
#pragma omp simd
      for (int l = 0; l < regimes_; ++l) {
        to[2 * l] = keeps ? to[2 * l] + low * from[2 * l] : low * from[2 * l];
        to[2 * l + 1] = keeps ? to[2 * l + 1] + high * from[2 * l + 1] : high * from[2 * l + 1];
      }
    }
  }

  ULTIMAX_INLINE Pair dot(const Pair* left, const Pair* right) const {
    // Two sums are half as long a chain.
    Pair even = left[0] * right[0], odd = -Pair{};
    for (int l = 1; l < m(); ++l) (l % 2 && m() > 2 ? odd : even) += left[l] * right[l];
    return even + odd;
  }

  // The blocks are diagonally dominant, so Gauss-Jordan needs no pivoting.
  ULTIMAX_INLINE void invert(Pair* block) const {
    const Pair one{1, 1};
    if constexpr (size == 2) {
      const Pair scale = one / (block[0] * block[3] - block[1] * block[2]);
      const Block adjugate = {block[3], -block[1], -block[2], block[0]};
      for (int k = 0; k < 4; ++k) block[k] = scale * adjugate[k];
      return;
    }
    const int rows = m();
    ULTIMAX_UNROLL_4
    for (int p = 0; p < rows; ++p) {
      // Column p is replaced by that of the inverse as it is cleared.
      Row column;
      Pair* pivot = block + p * m();
      const Pair scale = one / pivot[p];
      for (int j = 0; j < m(); ++j) {
        column[j] = -block[j * m() + p];
        block[j * m() + p] = j == p ? one : -Pair{};
      }
      combine<false>(pivot, scale, pivot);
      ULTIMAX_UNROLL_4
      for (int j = 0; j < rows; ++j)
        if (j != p) combine<true>(block + j * m(), column[j], pivot);
    }
  }

  // `carried` is the influence of this stage on the one before, and becomes that of the next.
  ULTIMAX_INLINE void factor(int k, Pair* carried) const {
    Block block, ahead;
    const int rows = m();
    ULTIMAX_UNROLL_4
    for (int j = 0; j < rows; ++j) {
      const Place node = at(j, k);
      const Pair is_free = free(node), *rates = rates_ + j * m();
      const auto fill = [&](Pair* row, Pair own, Pair mean) {
        combine<false>(row, mean, rates);
        row[j] = own;
      };
      Row back;
      own_back(k)[j] = -is_free * node.of(own_.lower, own_.upper);
      mean_back(k)[j] = -is_free * node.of(mean_.lower, mean_.upper);
      fill(back, own_back(k)[j], mean_back(k)[j]);
      fill(ahead + j * m(), is_free * node.of(own_.upper, own_.lower),
           is_free * node.of(mean_.upper, mean_.lower));
      // In the middle each half brings half of the node's own block.
      const Pair share = k == task_.middle ? Pair{0.5, 0.5} : Pair{1, 1};
      fill(block + j * m(),
           share * (is_free * node.of(own_.centre, own_.centre) + (Pair{1, 1} - is_free)),
           share * is_free * node.of(mean_.centre, mean_.centre));
      for (int l = 0; l < m(); ++l) combine<true>(block + j * m(), back[l], carried + l * m());
    }
    if (k == task_.middle) {
      for (int l = 0; l < m() * m(); ++l) block[l] = total(block[l]);
    }
    invert(block);
    copy(block, m() * m(), inverse(k));
    ULTIMAX_UNROLL_4
    for (int j = 0; j < rows; ++j) {
      combine<false>(carried + j * m(), block[j * m()], ahead);
      for (int l = 1; l < m(); ++l)
        combine<true>(carried + j * m(), block[j * m() + l], ahead + l * m());
    }
    copy(carried, m() * m(), influence(k));
  }

  ULTIMAX_INLINE void forward(int k, Pair* solved) const {
    Row right;
    const int rows = m();
    ULTIMAX_UNROLL_4
    for (int j = 0; j < rows; ++j) {
      const Place node = at(j, k);
      Pair given = node.of(task_.right, task_.right);
      if (task_.inflow) given += free(node) * node.of(task_.inflow, task_.inflow);
      if (k == task_.middle) given = Pair{given[0], 0};
      right[j] = given + own_back(k)[j] * solved[j];
      if constexpr (size == 2)
        right[j] += mean_back(k)[j] * rates_[1 + j] * solved[1 - j];
      else if constexpr (size != 1)
        right[j] += mean_back(k)[j] * dot(rates_ + j * m(), solved);
      if (k == task_.middle) right[j] = total(right[j]);
    }
    for (int j = 0; j < m(); ++j) partial(k)[j] = solved[j] = dot(inverse(k) + j * m(), right);
  }

  // `after` starts as the solution in the middle.
  ULTIMAX_INLINE void backward(Pair* after) const {
    for (int k = task_.middle;; --k) {
      for (int j = 0; j < m(); ++j) {
        const Place node = at(j, k);
        task_.u[node.low] = after[j][0];
        task_.u[node.high] = after[j][1];
      }
      if (k == 0) return;
      Row here;
      for (int j = 0; j < m(); ++j)
        here[j] = partial(k - 1)[j] - dot(influence(k - 1) + j * m(), after);
      copy(here, m(), after);
    }
  }

  const Twisted task_;
  const int regimes_;
  const RowsOf<const double> own_, mean_;
  std::size_t offsets_[capacity];
  Block rates_;  // less than zero, as they enter the blocks
};

template <int size>
ULTIMAX_INLINE void sweep(const Twisted& task) {
  Sweeps<size>(task).run();
}

template <int size>
void sweep_vectorised(const Twisted& task) {
  vectorised<sweep<size>>(task);
}

}  // namespace

std::size_t twisted_storage(int regimes, int nodes) {
  return 2 * pairs_a_stage(regimes) * (nodes / 2 + 2);
}

void twisted_sweeps(const Twisted& task) {
  constexpr std::array by_size{sweep_vectorised<0>, sweep_vectorised<1>, sweep_vectorised<2>,
                               sweep_vectorised<3>, sweep_vectorised<4>};
  by_size[task.regimes.size() < by_size.size() ? task.regimes.size() : 0](task);
}

}  // namespace ultimax::continuous
