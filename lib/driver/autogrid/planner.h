// The planner chooses a discretization, its plan, by trials. It sizes a grid for the states, enlarges that
// until it holds a run, and then refines it until a larger and finer grid with half the step gives the same
// answer.
#pragma once

#include "driver/autogrid/state_planner.h"

// The errors that are allowed in the infidelity, and in the last state as 1 - |<psi, true psi>|^2.
typedef struct {
    double infidelity, mismatch;
} Tolerance;

// The largest infidelity after the ramp may be out by this fraction of itself, or by the tolerance.
#define AFTER_RAMP_TOLERANCE 0.1

// What keeps the planner from meeting a tolerance.
typedef enum { LIMIT_NONE, LIMIT_STATED_STEP, LIMIT_STATED_GRID, LIMIT_MEMORY, LIMIT_TIME } RefinementLimit;

// A plan, and the error of a run on it.
typedef struct {
    Discretization plan;
    unsigned folded;
    double infidelity, finer_infidelity; // on the plan's grid, and on the grid that checked it
    double error;                        // of the first of those; without a target, the last state's mismatch
    double step_error;                   // the part of the error that comes from the time step
    double step_excess, grid_excess;     // the step's and the grid's part, each over the tolerance
    RefinementLimit limit;               // LIMIT_NONE if the tolerance was met

    int rounds;              // of refinement; 1 if the plan that was passed in was kept
    double first_infidelity; // on the plan that was passed in

    // After a limit, the plan that would have been tried next. Otherwise a smaller plan that might do.
    Discretization next;
    bool is_unchecked; // the plan has missed the tolerance, and the task takes `next` on trust

    StateError state_errors[2]; // by end
    FlightError flight_error;   // the part that comes from the run before the flight
    bool is_grid_checked;       // false if a state from a file exists on no other points
} ErrorEstimate;

// The tolerance that grid.accuracy means.
Tolerance planner_full_tolerance(const Physics *physics);

// A tail is the fraction of the atoms that a grid may leave out, in position or in wave number. This is the
// one to start with for a tolerance.
double planner_first_tail(Tolerance tolerance);

// A grid that holds the whole run. Its error is not measured.
Discretization planner_for_run(const RefinementTask *task, double tail);

// The same, unless `inherited` is a grid on which the control has been run already. It may be NULL.
Discretization planner_first_plan(const RefinementTask *task, const Discretization *inherited, double tail);

// The smallest grid that holds the states and on which a first guess does not overflow. Only the plan, the
// folding and a rough infidelity are set.
ErrorEstimate planner_to_start_on(const RefinementTask *task, double tail);

// As planner_for_run(), but from a plan that is known to hold the states.
Discretization planner_enlarge_for_run(const RefinementTask *task, Discretization plan, double tail);

// Refines a plan until it meets the tolerance, or reaches a limit. An error of `relative_tolerance` times the
// infidelity that is found is allowed too. `before`, unless NULL, is what a coarser plan gave for the same
// control.
ErrorEstimate planner_refine(const RefinementTask *task, Discretization plan, Tolerance tolerance,
                             double relative_tolerance, const ErrorEstimate *before);

// Warns if grid.accuracy was not met, and says what would help.
void warn_of_missed_accuracy(const Physics *physics, const ErrorEstimate *estimate);
