// The entries of [observe], for shots that differ only in when they are released and for how long they fly,
// and so share one run.
#pragma once

#include "gpe/trajectory/time_of_flight.h"

typedef struct {
    double duration, hold, flight; // in s; a duration below the problem's cuts its ramp short
    FlightGrid flight_grid;        // if it has no steps and a flight must be run, it is chosen and filled in
} ShotTiming;

// The steps of the hold that a problem needs for these shots.
long observe_hold_steps(const Problem *problem, const ShotTiming *shots, long count);

// Fills `values`, as [shot][entry]. `played` is the filtered control. A hold that ends between two nodes gets
// the straight line between their values.
Failure *observe_shots(Problem *problem, EvolutionOptions options, const Ramp *played, ShotTiming *shots,
                       long count, double *values);
