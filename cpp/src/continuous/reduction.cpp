#include <algorithm>
#include <array>
#include <cstring>
#include <utility>
#include <vector>

#include "continuous/elimination.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {

#ifdef ULTIMAX_DISPATCH
namespace {

// Each stage solves for the odd nodes in terms of the even, which become the nodes of the next.
// A pack is `lanes` neighbouring nodes of a stage. Those beyond the mesh are pinned to zero.
template <int m, int lanes>
class Reduction final : public Elimination {
 public:
  explicit Reduction(int nodes)
      : nodes_(nodes),
        stride_(2 * lanes * pairs(nodes)),
        free_(m * stride_),
        line_(m * stride_),
        rows_(new Rows[pairs(nodes)]) {
    int total = 0;
    for (int count = nodes; count > 1; count = half(count)) total += pairs(count);
    factors_.reset(new Factors[total]);
    odd_.reset(new Column[total]);
    even_.reset(new Column[2 * pairs(nodes)]);
  }

  void solve(const Equations& equations, const std::uint8_t* pinned, const double* right, double* u,
             int) override {
    on_width<lanes, factor>(*this, equations, pinned);
    on_width<lanes, substitute>(*this, right, u);
  }

  void solve_again(const Equations&, const std::uint8_t*, const double* right, double* u,
                   int) override {
    on_width<lanes, substitute>(*this, right, u);
  }

 private:
  using Vector = typename Register<lanes>::Type;
  struct alignas(sizeof(Vector)) Column {
    Vector at[m];
  };
  struct alignas(sizeof(Vector)) Block {
    Vector at[m][m];
  };
  struct Rows {
    Block lower, centre, upper;
  };
  // An odd node is inverse * right - below * (the even node before) - above * (the one after).
  struct Factors {
    Block inverse, below, above, even_lower, even_upper;
  };

  static constexpr int half(int count) { return (count + 1) / 2; }
  static constexpr int pairs(int count) { return (count + 2 * lanes - 1) / (2 * lanes); }

  // Lane l of the result is entry index(l) of the two vectors laid end to end.
  template <int (*index)(int)>
  ULTIMAX_INLINE static void pick(const Vector& x, const Vector& y, Vector& result) {
    shuffle<index>(x, y, result, std::make_integer_sequence<int, lanes>());
  }
  static constexpr int evens(int l) { return 2 * l; }
  static constexpr int odds(int l) { return 2 * l + 1; }
  static constexpr int before(int l) { return lanes - 1 + l; }
  static constexpr int after(int l) { return l + 1; }
  static constexpr int first_woven(int l) { return l / 2 + l % 2 * lanes; }
  static constexpr int second_woven(int l) { return first_woven(l) + lanes / 2; }

  ULTIMAX_INLINE static void split(const double* from, Vector& even, Vector& odd) {
    Vector x, y;
    std::memcpy(&x, from, sizeof x);
    std::memcpy(&y, from + lanes, sizeof y);
    pick<evens>(x, y, even);
    pick<odds>(x, y, odd);
  }

  ULTIMAX_INLINE static void split(const Block& x, const Block& y, Block& even, Block& odd) {
    ULTIMAX_UNROLL
    for (int k = 0; k < m * m; ++k) {
      pick<evens>(x.at[k / m][k % m], y.at[k / m][k % m], even.at[k / m][k % m]);
      pick<odds>(x.at[k / m][k % m], y.at[k / m][k % m], odd.at[k / m][k % m]);
    }
  }

  // The blocks are diagonally dominant, so Gauss-Jordan needs no pivoting.
  ULTIMAX_INLINE static void invert(Block& block) {
    auto& a = block.at;
    ULTIMAX_UNROLL
    for (int p = 0; p < m; ++p) {
      const Vector scale = 1 / a[p][p];
      ULTIMAX_UNROLL
      for (int l = 0; l < m; ++l) a[p][l] = l == p ? scale : a[p][l] * scale;
      ULTIMAX_UNROLL
      for (int j = 0; j < m; ++j) {
        if (j == p) continue;
        const Vector factor = a[j][p];
        ULTIMAX_UNROLL
        for (int l = 0; l < m; ++l) a[j][l] = l == p ? -factor * scale : a[j][l] - factor * a[p][l];
      }
    }
  }

  // result = start + sign * left * right, where a null start is zero.
  template <int sign>
  ULTIMAX_INLINE static void multiply(const Block* start, const Block& left, const Block& right,
                                      Block& result) {
    const Block held = right;
    // Unrolling the rows too would gain no speed, and take four times as long to compile.
#pragma GCC unroll 1
    for (int j = 0; j < m; ++j) {
      Vector row[m];
      ULTIMAX_UNROLL
      for (int l = 0; l < m; ++l) row[l] = start ? start->at[j][l] : -Vector{};
      ULTIMAX_UNROLL
      for (int k = 0; k < m * m; ++k)
        row[k % m] += sign * left.at[j][k / m] * held.at[k / m][k % m];
      ULTIMAX_UNROLL
      for (int l = 0; l < m; ++l) result.at[j][l] = row[l];
    }
  }

  // sum += sign * block * x
  template <int sign>
  ULTIMAX_INLINE static void add(const Block& block, const Column& x, Column& sum) {
    ULTIMAX_UNROLL
    for (int k = 0; k < m * m; ++k) sum.at[k % m] += sign * block.at[k % m][k / m] * x.at[k / m];
  }

  // One diagonal of the first stage. A pinned row has `unit` on it.
  ULTIMAX_INLINE void load(const Equations& equations, const double* own, const double* mean,
                           double unit, int node, Block& even, Block& odd) const {
#pragma GCC unroll 1
    for (int j = 0; j < m; ++j) {
      Vector free[2], owns[2], means[2];
      split(&free_[j * stride_ + node], free[0], free[1]);
      split(own + j * nodes_ + node, owns[0], owns[1]);
      split(mean + j * nodes_ + node, means[0], means[1]);
      ULTIMAX_UNROLL
      for (int parity = 0; parity < 2; ++parity) {
        Vector* row = (parity ? odd : even).at[j];
        const Vector weight = -free[parity] * means[parity];
        ULTIMAX_UNROLL
        for (int l = 0; l < m; ++l) row[l] = weight * equations.coupling[j * m + l];
        row[j] = free[parity] * owns[parity] + (1 - free[parity]) * unit;
      }
    }
  }

  // Takes the odd rows in `factors`. `earlier` are those of the pack before, if there is one.
  ULTIMAX_INLINE static void reduce(const Factors* earlier, Factors& factors, Rows& next) {
    Block inverse = factors.inverse, shifted;
    invert(inverse);
    factors.inverse = inverse;
    multiply<1>(nullptr, factors.inverse, factors.below, factors.below);
    multiply<1>(nullptr, factors.inverse, factors.above, factors.above);
    multiply<-1>(&next.centre, factors.even_upper, factors.below, next.centre);
    multiply<-1>(nullptr, factors.even_upper, factors.above, next.upper);
    // The first node has no lower block, so any finite neighbour will do for it.
    const Factors& left = earlier ? *earlier : factors;
    shift(left.above, factors.above, shifted);
    multiply<-1>(&next.centre, factors.even_lower, shifted, next.centre);
    shift(left.below, factors.below, shifted);
    multiply<-1>(nullptr, factors.even_lower, shifted, next.lower);
  }

  ULTIMAX_INLINE static void shift(const Block& x, const Block& y, Block& result) {
    ULTIMAX_UNROLL
    for (int k = 0; k < m * m; ++k)
      pick<before>(x.at[k / m][k % m], y.at[k / m][k % m], result.at[k / m][k % m]);
  }

  ULTIMAX_INLINE static void factor(Reduction& self, const Equations& equations,
                                    const std::uint8_t* pinned) {
    const int n = self.nodes_;
    for (int j = 0; j < m; ++j) {
      double* free = &self.free_[j * self.stride_];
#pragma omp simd
      for (int i = 0; i < n; ++i) free[i] = 1 - pinned[j * n + i];
    }
    const RowsOf<const double> own(equations.own), mean(equations.mean);
    Rows* rows = self.rows_.get();
    Factors* factors = self.factors_.get();
    for (int count = n; count > 1; count = half(count))
      for (int p = 0; p < pairs(count); ++p, ++factors) {
        Factors& f = *factors;
        if (const int node = 2 * lanes * p; count == n) {
          self.load(equations, own.lower, mean.lower, 0, node, f.even_lower, f.below);
          self.load(equations, own.centre, mean.centre, 1, node, rows[p].centre, f.inverse);
          self.load(equations, own.upper, mean.upper, 0, node, f.even_upper, f.above);
        } else {
          const Rows &x = rows[2 * p], &y = node + lanes < count ? rows[2 * p + 1] : beyond;
          split(x.lower, y.lower, f.even_lower, f.below);
          split(x.upper, y.upper, f.even_upper, f.above);
          const Block centre = x.centre;
          split(centre, y.centre, rows[p].centre, f.inverse);
        }
        reduce(p ? factors - 1 : nullptr, f, rows[p]);
      }
    invert(rows[0].centre);
  }

  ULTIMAX_INLINE static void substitute(Reduction& self, const double* right, double* u) {
    const int n = self.nodes_;
    Column *even = self.even_.get(), *odd = self.odd_.get();
    const Factors* factors = self.factors_.get();
    for (int j = 0; j < m; ++j) std::copy_n(right + j * n, n, &self.line_[j * self.stride_]);
    int counts[32], stages = 0;
    for (int count = n; count > 1; count = half(count)) {
      counts[stages++] = count;
      Column earlier{};
      for (int p = 0; p < pairs(count); ++p, ++factors) {
        Column kept, dropped, solved{}, shifted;
        ULTIMAX_UNROLL
        for (int j = 0; j < m; ++j) {
          if (const int node = 2 * lanes * p; count == n) {
            split(&self.line_[j * self.stride_ + node], kept.at[j], dropped.at[j]);
          } else {
            const Vector second = node + lanes < count ? even[2 * p + 1].at[j] : Vector{};
            pick<evens>(even[2 * p].at[j], second, kept.at[j]);
            pick<odds>(even[2 * p].at[j], second, dropped.at[j]);
          }
        }
        add<1>(factors->inverse, dropped, solved);
        ULTIMAX_UNROLL
        for (int j = 0; j < m; ++j) pick<before>(earlier.at[j], solved.at[j], shifted.at[j]);
        add<-1>(factors->even_upper, solved, kept);
        add<-1>(factors->even_lower, shifted, kept);
        *odd++ = earlier = solved;
        even[p] = kept;
      }
    }
    Column top{};
    add<1>(self.rows_[0].centre, even[0], top);
    even[0] = top;
    while (stages-- > 0) {
      Column later{};
      for (int p = pairs(counts[stages]); p-- > 0;) {
        Column known = even[p], solved = *--odd, shifted;
        ULTIMAX_UNROLL
        for (int j = 0; j < m; ++j) pick<after>(known.at[j], later.at[j], shifted.at[j]);
        add<-1>((--factors)->below, known, solved);
        add<-1>(factors->above, shifted, solved);
        ULTIMAX_UNROLL
        for (int j = 0; j < m; ++j) {
          pick<first_woven>(known.at[j], solved.at[j], even[2 * p].at[j]);
          pick<second_woven>(known.at[j], solved.at[j], even[2 * p + 1].at[j]);
        }
        later = known;
      }
    }
    for (int j = 0; j < m; ++j) {
      int i = 0;
      for (; i + lanes <= n; i += lanes)
        std::memcpy(u + j * n + i, &even[i / lanes].at[j], sizeof(Vector));
      for (; i < n; ++i) u[j * n + i] = even[i / lanes].at[j][i % lanes];
    }
  }

  static inline const Rows beyond = [] {
    Rows rows{};
    for (int j = 0; j < m; ++j) rows.centre.at[j][j] += 1;
    return rows;
  }();

  int nodes_, stride_;
  std::vector<double> free_, line_;  // 1 unless pinned, and the right side: [regime][padded node]
  std::unique_ptr<Rows[]> rows_;     // of one stage at a time
  std::unique_ptr<Factors[]> factors_;
  std::unique_ptr<Column[]> even_, odd_;
};

template <int m>
std::unique_ptr<Elimination> widest(int nodes) {
  if (vector_bits() == 512) return std::make_unique<Reduction<m, 8>>(nodes);
  return std::make_unique<Reduction<m, 4>>(nodes);
}

}  // namespace

std::unique_ptr<Elimination> cyclic_reduction(int regimes, int nodes) {
  if (vector_bits() < 256 || regimes > 4) return nullptr;
  return std::array{widest<1>, widest<2>, widest<3>, widest<4>}[regimes - 1](nodes);
}
#else
std::unique_ptr<Elimination> cyclic_reduction(int, int) { return nullptr; }
#endif

}  // namespace ultimax::continuous
