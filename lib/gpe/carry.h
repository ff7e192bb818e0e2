// A state of one window, as another window sees it.
#pragma once

#include "gpe/window.h"

// The part of phi that the other window can hold, in place and with the sum of squares as its norm. It is
// zero where the two do not meet, in position or in velocity.
void carry_state(const Problem *problem, const Grid *grid, const Window *from, const Window *to,
                 double complex *phi);
