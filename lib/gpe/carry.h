// A state on one grid and in one window, as another sees it.
#pragma once

#include "gpe/window.h"

typedef struct {
    const Grid *grid;
    const Window *window;
} Seat;

// The part of phi that the other seat can hold, with the sum of squares as its norm. It is zero where the two
// do not meet, in position or in velocity. Release with free().
double complex *carry_state(const Problem *problem, Seat from, Seat to, const double complex *phi);
