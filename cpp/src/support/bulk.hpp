// Filling and sorting on a scale that takes seconds. These report as they go, so can be cancelled.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "ultimax/execution.hpp"

namespace ultimax {

// The time goes into the first touch of each page, so reserving is quick.
template <class T>
std::vector<T> filled(std::size_t size, const T& value, const Execution& execution) {
  constexpr std::size_t piece = (1 << 20) / sizeof(T);  // a megabyte: about a millisecond
  std::vector<T> result;
  result.reserve(size);
  for (; size - result.size() > piece; execution.report(0))
    result.resize(result.size() + piece, value);
  result.resize(size, value);
  return result;
}

// Sorts by `key`, unless the items are in order already. Once cancelled, they are of no use.
template <class T, class Key>
void sort_by(std::vector<T>& items, Key key, const Execution& execution) {
  std::size_t comparisons = 0;
  const auto less = [&](const T& x, const T& y) {
    execution.report_sometimes(comparisons++);
    return key(x) < key(y);
  };
  if (!std::ranges::is_sorted(items, less)) std::ranges::sort(items, less);
}

}  // namespace ultimax
