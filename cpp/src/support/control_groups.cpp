#include "support/control_groups.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>
#include <vector>

namespace ultimax {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

bool lists(const std::string& names, const std::string& name) {
  return ("," + names + ",").find("," + name + ",") != std::string::npos;
}

// A hierarchy's group `top` appears at the folder `point`.
struct Mount {
  std::string top, point;
};

// With no controller, those of version 2. The usual place is among them, whatever /proc says.
std::vector<Mount> mounts_of(const std::string& root, const std::string& controller) {
  std::vector<Mount> mounts{{"", "/sys/fs/cgroup" + (controller.empty() ? "" : "/" + controller)}};
  std::ifstream file(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    std::string word, top, point, type, options;
    words >> word >> word >> word >> top >> point;
    while (words >> word && word != "-") {
    }
    words >> type >> word >> options;
    if (controller.empty() ? type == "cgroup2" : type == "cgroup" && lists(options, controller))
      mounts.push_back({top == "/" ? "" : top, point});
  }
  return mounts;
}

// The folders of this process's groups for a controller, and of all that are above them.
std::vector<std::string> folders_of(const std::string& root, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(file, id, ':') &&
                                           std::getline(file, controllers, ':') &&
                                           std::getline(file, group);) {
    if (!controllers.empty() && !lists(controllers, controller)) continue;
    for (const auto& [top, point] : mounts_of(root, controllers.empty() ? "" : controller)) {
      std::string below = (group + "/").starts_with(top + "/") ? group.substr(top.size()) : "";
      for (; below.size() > 1; below.resize(std::min(below.rfind('/'), below.size() - 1)))
        folders.push_back(root + point + below + "/");
      folders.push_back(root + point + "/");
    }
  }
  std::ranges::sort(folders);
  folders.erase(std::unique(folders.begin(), folders.end()), folders.end());
  return folders;
}

}  // namespace

double read_number(const std::string& path, std::string_view key, double otherwise) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double number = 0;
  return file >> number ? number : otherwise;
}

double group_memory_left(const std::string& root) {
  struct Files {
    const char *limit, *usage, *prefix;
  };
  double left = unlimited;
  for (const std::string& folder : folders_of(root, "memory"))
    for (const Files files : {Files{"memory.max", "memory.current", ""},
                              Files{"memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}}) {
      const double limit = read_number(folder + files.limit, "", unlimited);
      if (limit == unlimited) continue;
      // The kernel drops cached files before it kills.
      double used = read_number(folder + files.usage, "", 0);
      for (const char* cache : {"inactive_file", "active_file"})
        used -= read_number(folder + "memory.stat", files.prefix + std::string(cache), 0);
      left = std::min(left, limit - std::max(used, 0.0));
    }
  return left;
}

double group_processors(const std::string& root) {
  double least = unlimited;
  for (const std::string& folder : folders_of(root, "cpu")) {
    double quota = read_number(folder + "cpu.cfs_quota_us", "", 0);
    double period = read_number(folder + "cpu.cfs_period_us", "", 0);
    // With no quota, version 1 has -1 and version 2 has "max".
    std::ifstream file(folder + "cpu.max");
    file.imbue(std::locale::classic());
    if (file) file >> quota >> period;
    if (quota > 0 && period > 0) least = std::min(least, quota / period);
  }
  return least;
}

}  // namespace ultimax
