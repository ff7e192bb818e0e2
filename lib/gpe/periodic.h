// Along which axes a potential is periodic on purpose, so that the box has no edge there.
#pragma once

#include "problem/problem.h"

// A bit for each axis.
typedef struct {
    unsigned periodic; // V repeats with the box, or is only an obstacle on a level ring
    unsigned level;    // of those, V is level at the box's edge
} Periodicity;

// `variables` gives t and the controls, and a point where V matters: lines through it are among those tried.
Periodicity periodicity_of(const Problem *problem, int potential, const double *variables);
