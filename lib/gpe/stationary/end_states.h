// The states at the two ends of the ramp: ground states, lowest odd ones, or the user's own.
#pragma once

#include "gpe/stationary/stationary.h"

typedef struct {
    State at[2];      // by End; the second is zero if there is no target
    unsigned folded;  // the axes that are folded in the grid of a run between them
    Failure *failure; // NULL if they were found; otherwise the rest means nothing
} EndStates;

// Finds both states. Each is stationary on the grid that a run between them uses, whose folded axes are among
// `foldable`. Warns of what the grid does not resolve.
EndStates end_states_solve(Problem *problem, const Backend *backend, unsigned foldable);
void end_states_free(EndStates *states);

// The stationary state nearest to `psi` under sixth-order differences, on grid_with_stencil().
State state_refine_on_stencil(Problem *problem, const Backend *backend, End end, const double complex *psi,
                              unsigned folded);
