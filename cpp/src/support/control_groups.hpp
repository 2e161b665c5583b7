// What a container allows this process, by Linux's control groups of version 1 or 2. Elsewhere the
// files are missing, and the answers infinite. `root` stands before every path, for tests.
#pragma once

#include <string>
#include <string_view>

namespace ultimax {

// In bytes: the least that the process's group, or one above it, has left.
double group_memory_left(const std::string& root = "");

// The least quota of those groups, in processors.
double group_processors(const std::string& root = "");

// The number after a key in a file such as /proc/meminfo, or the file's first if the key is empty.
double read_number(const std::string& path, std::string_view key, double otherwise);

}  // namespace ultimax
