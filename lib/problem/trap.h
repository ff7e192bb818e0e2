// The sections that describe the trap and the states in it.
#pragma once

#include "problem/problem.h"

// [controls], [potential] and [bounds]
void trap_read(Problem *problem);

// [initial] and [target]
void trap_read_states(Problem *problem);

// True if an expression is proved even about the box's centre at one end of the ramp; and V, all through it
// under any control.
bool trap_is_even_at(Problem *problem, int node, int axis, End end);
bool trap_is_always_even(Problem *problem, int axis);

// Names the first definition under `root` that is not finite at these variables, and fails.
_Noreturn void trap_fail_not_finite(const Problem *problem, int root, const double *variables);
