// Which thread takes which part of the induction. No part depends on its thread, so no digit does.
//
// G_n does not depend on V_n, so it runs some dates ahead. With more threads than two, each
// recursion is split further by regime. Each such part is a lane. Any thread may claim a lane that
// is free and has what it needs, so there is no barrier: a thread that the system holds back delays
// at most the one block of steps that it has claimed.
#pragma once

#include "recursion/matrices.hpp"
#include "recursion/record.hpp"
#include "solution/slice.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::recursion {

// Moves a slice with `from` steps left back until it has `to` left.
void march(const StepMatrices& step, Slice& slice, int from, int to, const Execution& execution,
           Record* record = nullptr);

// The same on a team of this size, whether or not that pays.
void march_on_team(int team, const StepMatrices& step, Slice& slice, int from, int to,
                   const Execution& execution, Record* record = nullptr);

}  // namespace ultimax::recursion
