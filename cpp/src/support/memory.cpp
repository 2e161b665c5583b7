#include "support/memory.hpp"

#include <algorithm>
#include <limits>
#include <string_view>
#include <utility>

#if defined(_WIN32)
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <sys/resource.h>
#include <unistd.h>
#endif

#include "support/control_groups.hpp"

namespace ultimax {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

#if defined(_WIN32)

double machine_memory_left() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullAvailPageFile) : unlimited;
}

#else

double in_use(std::string_view kind) { return 1024 * read_number("/proc/self/status", kind, 0); }

double machine_memory_left() {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  const double available = 1024 * read_number("/proc/meminfo", "MemAvailable:", installed / 1024);
  return std::min(available, group_memory_left());
}

#endif

}  // namespace

double address_space_left() {
  double left = unlimited;
#if !defined(_WIN32)
  for (const auto& [resource, kind] : {std::pair{RLIMIT_AS, "VmSize:"}, {RLIMIT_DATA, "VmData:"}})
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      left = std::min(left, static_cast<double>(limit.rlim_cur) - in_use(kind));
#endif
  return left;
}

double memory_left() {
  return std::max(0.0, std::min(address_space_left(), machine_memory_left()));
}

}  // namespace ultimax
