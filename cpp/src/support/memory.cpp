#include "support/memory.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <string_view>
#include <utility>

#if defined(_WIN32)
#define NOMINMAX
#include <windows.h>
#else
#include <sys/resource.h>
#include <unistd.h>
#endif

namespace ultimax {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

#if defined(_WIN32)

double machine_memory_left() {
  MEMORYSTATUSEX status{sizeof status};
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullAvailPageFile) : unlimited;
}

#else

// The number after a key in a file such as /proc/meminfo, or the file's first if the key is empty.
double read_number(const std::string& path, std::string_view key, double otherwise) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double number = 0;
  return file >> number ? number : otherwise;
}

double in_use(std::string_view kind) { return 1024 * read_number("/proc/self/status", kind, 0); }

// The least limit of this process's control group and those above it.
double container_limit() {
  double limit = read_number("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", unlimited);
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (std::size_t end = line.size(); end != std::string::npos; end = line.rfind('/', end - 1)) {
      const std::string path = "/sys/fs/cgroup" + line.substr(3, end - 3) + "/memory.max";
      limit = std::min(limit, read_number(path, "", unlimited));
    }
  }
  return limit;
}

double machine_memory_left() {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  const double available = 1024 * read_number("/proc/meminfo", "MemAvailable:", installed / 1024);
  return std::min(available, container_limit() - in_use("VmRSS:"));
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
