#include "continuous/richardson.hpp"

#include <algorithm>
#include <utility>

namespace ultimax::continuous {
namespace {

// Adds a row of the coarse mesh to one of the fine. The nodes are evenly spaced in a smooth
// function of xi, so those between take the cubic of an even mesh.
void add_refined(const double* coarse, std::size_t count, double* fine) {
  const double* end = coarse + count - 1;
  for (std::size_t i = 0; i < count; ++i) fine[2 * i] += coarse[i];
  fine[1] += (3 * coarse[0] + 6 * coarse[1] - coarse[2]) / 8;
  for (std::size_t i = 1; i + 2 < count; ++i)
    fine[2 * i + 1] += (9 * (coarse[i] + coarse[i + 1]) - coarse[i - 1] - coarse[i + 2]) / 16;
  fine[2 * count - 3] += (end[0] + end[-1]) / 2;
}

}  // namespace

Richardson::Richardson(March coarse, const March& fine, std::vector<Break> breaks, double share)
    : corrections_(std::move(coarse)),
      tiny_step_(std::move(corrections_.levels[1])),
      breaks_(std::move(breaks)),
      share_(share) {
  std::vector<Level>& levels = corrections_.levels;
  const std::size_t n = corrections_.nodes.size(), regimes = levels[0].stop.size() / n;
  // The correction is 0 at the deadline, and the two marches start from different tiny steps.
  for (const auto field : {&Level::stop, &Level::best}) std::ranges::fill(levels[0].*field, 0);
  levels.erase(levels.begin() + 1);
  for (std::size_t k = 1; k < levels.size(); ++k)
    for (const auto field : {&Level::stop, &Level::best})
      for (std::size_t j = 0; j < regimes; ++j) {
        const double* exact = &(fine.levels[2 * k + 1].*field)[j * fine.nodes.size()];
        double* rough = &(levels[k].*field)[j * n];
        for (std::size_t i = 0; i < n; ++i) rough[i] = (exact[2 * i] - rough[i]) * share;
      }
}

March Richardson::coarse(const March& fine) const {
  March march = corrections_;
  const std::size_t n = march.nodes.size(), regimes = tiny_step_.stop.size() / n;
  for (std::size_t k = 1; k < march.levels.size(); ++k)
    for (const auto field : {&Level::stop, &Level::best})
      for (std::size_t j = 0; j < regimes; ++j) {
        const double* exact = &(fine.levels[2 * k + 1].*field)[j * fine.nodes.size()];
        double* rough = &(march.levels[k].*field)[j * n];
        for (std::size_t i = 0; i < n; ++i) rough[i] = exact[2 * i] - rough[i] / share_;
      }
  march.levels.insert(march.levels.begin() + 1, tiny_step_);
  return march;
}

void Richardson::correct(const Level& level, Slice& slice) const {
  const std::vector<Level>& levels = corrections_.levels;
  const auto after =
      std::ranges::lower_bound(levels.begin() + 1, levels.end() - 1, level.s, {}, &Level::s);
  const double share = (level.s - after[-1].s) / (after->s - after[-1].s);
  const std::size_t n = corrections_.nodes.size(), size = after->stop.size();
  std::vector<double> now(size);
  const auto add = [&](auto field, std::vector<double>& values) {
    const double *early = (after[-1].*field).data(), *late = (after[0].*field).data();
    for (std::size_t k = 0; k < size; ++k) now[k] = early[k] + share * (late[k] - early[k]);
    for (std::size_t j = 0; j * n < size; ++j) {
      // The correction jumps where G does, so each piece between breaks is refined by itself.
      const double* const coarse = &now[j * n];
      double* const fine = &values[j * slice.z.size()];
      std::size_t begin = 0;
      for (const Break& point : breaks_) {
        add_refined(coarse + begin, point.node + 1 - begin, fine + 2 * begin);
        begin = point.node + 1;
        fine[2 * begin - 1] += coarse[begin];
      }
      add_refined(coarse + begin, n - begin, fine + 2 * begin);
    }
  };
  add(&Level::stop, slice.stop);
  add(&Level::best, slice.continuation);
  for (std::size_t k = 0; k < level.stopped.size(); ++k)
    slice.continuation[k] =
        level.stopped[k] ? slice.stop[k] + (level.best[k] - level.stop[k]) : slice.continuation[k];
}

}  // namespace ultimax::continuous
