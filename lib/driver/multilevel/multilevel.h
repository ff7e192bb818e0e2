// Multilevel optimization, on grids that becsteer chooses itself. It optimizes for a while on one grid, which
// is a rung, checks the control on a finer grid, and goes on there if that changes the answer. The caller
// owns the loop:
//
//     multilevel_plan_first_rung(&m, ...);               next_rung.h
//     do {
//         open a problem on m.plan, and take its start
//         multilevel_set_options(&m, &problem.optimize);
//         multilevel_add_rung(&m, ...what minimize_on_grid() gives...);
//     } while (multilevel_plan_next_rung(&m));           next_rung.h
//     multilevel_conclude(&m);                           conclusion.h
//
// This file has the state, and what can be read off it.
#pragma once

#include "driver/autogrid/planner.h"
#include "io/result/control.h"
#include "io/result/optimization.h"
#include "io/result/rungs.h"

// Far from the goal, the infidelity need be known only to this fraction of itself.
#define RELATIVE_TOLERANCE 0.1

// The infidelity has almost no gradient when the state is far from its target, but the energy has. So the
// energy is minimized first if the infidelity is above the first of these, and until it is below the second.
#define POOR_OVERLAP 0.85
#define FAIR_OVERLAP 0.01

// What the next rung minimizes, and how far.
typedef struct {
    bool by_energy;
    bool restarts; // from the last control plus random sines, to leave a poor local minimum
    double goal;
    double energy_weight, rest_goal; // see OptimizeOptions
} RungTarget;

// What has been measured of the cloud in the trap that the last rung's control leaves.
typedef struct {
    Rest own;     // on the plan's grid; its time is 0 if nothing has been measured
    double finer; // the infidelity at rest on a finer grid; 0 if that was not run
} RestEstimate;

// Set the first three members, and leave the rest zero. Release with arena_free().
typedef struct {
    Problem *problem; // as the user wrote it, with its grid open
    const Backend *backend;
    StateCache *states;
    Arena arena;

    // The rungs so far, and what is known of the last one.
    Rungs rungs;
    const Document *last; // its result, for its control and its grid
    OptimizationSummary summary;
    ErrorEstimate estimate;
    RestEstimate rest;
    PausedRuns paused; // only while the next rung is being chosen

    // The next rung.
    Discretization plan;
    RungTarget aim;
    bool gives_up; // although iterations are left; a further rung only carries the control to a better grid
} Multilevel;

// Whether a first rung may minimize the energy: the user has chosen neither a cost nor a grid, and the target
// is a ground state.
bool may_start_on_energy(const Problem *problem);

// Sets the iteration limit, the goals and the cost of the next rung.
void multilevel_set_options(const Multilevel *m, OptimizeOptions *options);

// The last rung's ramp, on the time nodes of any problem.
Ramp multilevel_last_ramp(Multilevel *m, const Problem *problem);

// The control that a rung after the first starts from. Release it with control_free().
Control multilevel_next_start(Multilevel *m, const Problem *problem);

// Whether the next rung has another cost than the last; and whether the last one's L-BFGS history serves it.
bool multilevel_cost_changes(const Multilevel *m);
bool multilevel_keeps_curvature(const Multilevel *m);

// Takes in a rung that has been run; or all rungs of an interrupted run, from the result of its last one. The
// result and the summary's arrays must last until the next rung is added.
void multilevel_add_rung(Multilevel *m, const Document *result, OptimizationSummary summary);
void multilevel_resume(Multilevel *m, const Document *result);

// The last rung's row in the table.
double *multilevel_last_row(const Multilevel *m);

// The iterations of all rungs so far, and the most that the next may take.
long multilevel_iterations(const Multilevel *m);
long multilevel_next_length(const Multilevel *m);

// The last rung's metric by the best check: an ensemble's on other samples, or else that on a finer grid.
double multilevel_checked_metric(const Multilevel *m);

// The goal counts as reached only if the optimizer and the check agree, so this is the larger of their
// values.
double multilevel_worst_metric(const Multilevel *m);
bool multilevel_ends_at_goal(const Multilevel *m);

// Whether the goal also applies after the ramp.
bool multilevel_must_come_to_rest(const Multilevel *m);

// For messages: a metric with the last rung's error, and which members of an ensemble it is for.
const char *multilevel_metric_text(Multilevel *m, double metric);
const char *multilevel_members_text(const Multilevel *m);
