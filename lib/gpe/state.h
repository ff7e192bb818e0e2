// The states at the two ends of the ramp: ground states, lowest odd ones, or the user's own.
#pragma once

#include "gpe/model.h"

typedef struct {
    double complex *psi;   // release with free()
    Observables observed;  // in the state's own potential, offset and all
    double coupling_1d[3]; // by axis, in 3D
    double residual;
    long iterations;
    unsigned periodic; // a bit for each axis on which that potential has no edge
    bool is_unbound;   // it has no well in the box
} State;

// Both states, or the initial one if there is no target. Each is stationary on the grid that a run between
// them uses. Returns the axes folded in that grid, which are among `foldable`. Warns of what the grid does
// not hold.
unsigned states_solve(Problem *problem, const Backend *backend, unsigned foldable, State states[2]);

// The stationary state nearest to `psi` under sixth-order differences, on the whole grid.
State state_refine_on_stencil(Problem *problem, const Backend *backend, End end, const double complex *psi);
