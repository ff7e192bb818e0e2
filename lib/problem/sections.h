// The sections whose keys are expressions.
#pragma once

#include "problem/problem.h"

void read_trap(Problem *problem);
void read_states(Problem *problem);
