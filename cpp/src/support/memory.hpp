// How much memory a call may take, so that one too large is refused before it starts.
#pragma once

namespace ultimax {

// In bytes: what the process's own limits leave, or infinity if it has none. This is cheap then.
double address_space_left();

// The least of that, what a container's limit leaves, and what the machine has free.
double memory_left();

}  // namespace ultimax
