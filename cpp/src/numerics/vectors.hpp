// The vector operations that the methods share.
#pragma once

#include <cstddef>
#include <numeric>
#include <span>

namespace ultimax {

// output += weight * input
void add_scaled(double weight, const double* input, double* output, std::size_t count);

// Sums of squares are kept about the mean, where they do not cancel.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  static Moments of(std::span<const double> sample) {
    Moments moments{static_cast<double>(sample.size())};
    moments.mean = std::accumulate(sample.begin(), sample.end(), 0.0) / moments.count;
    for (double x : sample) moments.squares += (x - moments.mean) * (x - moments.mean);
    return moments;
  }

  double variance() const { return squares / count; }

  void merge(const Moments& other) {
    const double shift = other.mean - mean, share = other.count / (count + other.count);
    mean += shift * share;
    squares += other.squares + shift * shift * count * share;
    count += other.count;
  }
};

}  // namespace ultimax
