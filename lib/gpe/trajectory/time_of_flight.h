// Time of flight after the hold, in a frame that goes with the cloud.
#pragma once

#include "gpe/dynamics/evolution.h"

// The cloud at the end of the hold.
typedef struct {
    Problem problem; // with the couplings of that moment; it shares the run's memory
    const Backend *backend;
    unsigned folded, filled;
    long substeps;
    ComovingFrame frame;
    double complex *phi; // on the whole grid
    Observables observed;
    int potential; // V in flight, as a node of the graph, with the controls at their last values
} Release;

// From evolution->psi, with the controls at their last values, or at those of a node. Release with
// free(release.phi).
Release release_of(Evolution *evolution, const Ramp *ramp);
Release release_at(Evolution *evolution, const Ramp *ramp, double node);

// The grid of a flight. `box` is the box at the release.
typedef struct {
    int points[3];
    double box[3];
    long steps;
    bool stretches; // the frame expands with the cloud; it follows the cloud's centre in any case
} FlightGrid;

// Estimated numerical errors at the end of a flight; see flight_error.h.
typedef struct {
    bool is_measured;
    double mean[3], width[3];
    double state; // 1 - |<psi, true psi>|^2
} FlightError;

typedef struct {
    Arena arena;
    FlightGrid numerics;
    Problem problem; // the flight's own, with its points, and the box of its last state
    long count;
    double *t, *mean, *width; // from the release; [sample][axis]
    double complex *psi;      // the last state
    Observables last;         // its `trap` means nothing

    // The last state as the solver has it, with its grid and frame.
    double complex *phi;
    Grid grid;
    ComovingFrame frame;

    // The largest fractions of the atoms at the box's edge, and at the highest wave numbers.
    double edge[3], high[3];
    bool has_collapsed;
    int lost_axis; // along which the frame has lost the cloud; -1 for none
    FlightError error;
} Flight;

// The run's own spacing and step, in a box with room for the cloud's change of shape.
FlightGrid flight_first_grid(const Release *release);

// Release with arena_free().
Flight flight_run(const Release *release, FlightGrid grid);
