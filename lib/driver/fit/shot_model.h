// What the equation predicts for each shot, at any values of the fitted keys. Those values are given as
// offsets: from -1 to 1 across each key's range. All ranks must call each function.
#pragma once

#include "driver/autogrid/planner.h"
#include "gpe/trajectory/observe.h"
#include "io/data/shots.h"

// Shots that share one run. They differ only in their hold and their flight, or each is the beginning of the
// longest.
typedef struct {
    Words settings;  // with the longest duration
    uint64_t motion; // a fingerprint of the run but for its duration; 0 unless the shots may differ in that
    long *shots, count;
    Discretization needed;      // at the offsets for which it was planned
    Discretization plan, check; // the second is larger and finer
    unsigned folded;
    FlightGrid *flight_grids; // by shot of the series, for a run on `chosen`
    Discretization chosen;
} ShotSeries;

typedef struct {
    Arena arena;
    const Physics *physics; // as it is written
    const Backend *backend;
    Shots shots;

    // The filtered control on the nodes of a problem. `control` is a shot's.
    Ramp (*played)(void *context, const char *control, Problem *problem);
    void *context;
    bool plays_first_guess; // in the shots that name no control

    ShotSeries *series;
    int series_count;
    double *release_times; // by shot, from the start of the ramp; known once there is a plan
    long runs;
} ShotModel;

// Sorts the shots into series. The members above `series` must be set.
void shot_model_open(ShotModel *model);

// The settings that give the fitted keys these offsets.
Words fitted_settings(Arena *arena, const Physics *physics, const double *offsets);

// Chooses each series' grid for these offsets; with `covers_ranges`, also for the ends of each range. A
// problem that fails at the offsets themselves ends the process.
void shot_model_plan(ShotModel *model, const double *offsets, bool covers_ranges);

// Divides each step, and moves on to the grid that checked the last one if `grows`. Returns false, and
// changes nothing, if the runs would then take too long.
bool shot_model_refine(ShotModel *model, const double *offsets, long divisor, bool grows);

typedef enum { ON_PLAN, ON_HALF_STEP, ON_CHECK } ShotGrid;

typedef struct {
    const double *offsets; // [point][key]
    long count;            // of points
    double latest;         // shots that are released after this time are left out
    ShotGrid grid;
} ShotRequest;

// The predictions of one point, as [shot][entry of [observe]].
long shot_model_size(const ShotModel *model);

// `values` has those of each point in turn. They are NaN for a run that fails.
void shot_model_evaluate(ShotModel *model, ShotRequest request, double *values);
