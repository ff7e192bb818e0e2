// Free fall after the hold, on a stretching window. Of V, only a constant force such as gravity is left.
#pragma once

#include "gpe/evolution.h"

typedef struct {
    Arena arena;
    Problem problem; // the flight's own, with its points, and the box of its last state
    long count;
    double *t, *mean, *width; // from the release; [sample][axis]
    double complex *psi;      // the last state
} Flight;

// From evolution->psi, with the couplings of the ramp's end. Release with arena_free().
Flight flight_run(Evolution *evolution, const Ramp *ramp);
