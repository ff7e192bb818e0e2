// A trial solves for the states on a plan's grid and runs between them, to measure what the planner needs.
#pragma once

#include "driver/autogrid/discretization.h"
#include "driver/autogrid/extent.h"
#include "gpe/frame/frame.h"
#include "gpe/stationary/state_cache.h"
#include "gpe/trajectory/rest.h"
#include "gpe/trajectory/time_of_flight.h"
#include "gpe/trap/minimum.h"
#include "model/waveform/ramp.h"

// Runs of one control that have stopped at the end of the ramp, and can still be taken through a hold.
typedef struct {
    struct Trial *trials[2];
} PausedRuns;

// What is to be planned for.
typedef struct {
    Problem *problem; // as the user wrote it
    const Backend *backend;
    bool keeps_unfolded;  // for a run that breaks the symmetries
    bool keeps_cartesian; // `symmetry = auto` must not choose an axial grid

    // The control that the atoms see, on the nodes of any problem; without it, only the states are planned
    // for.
    Ramp (*control)(void *context, Problem *problem);
    void *context;
    long steps_unit; // a control that has nodes of its own keeps them if the steps are a multiple of these
    bool includes_hold, includes_uncertainty, includes_flight;
    double max_point_steps; // the most work that a check may take, in points times steps
    const double *offsets;  // of the member that is being tried; NULL for the problem as it is written

    // Each of these may be NULL or false.
    StateCache *states;
    PausedRuns *paused;          // takes the last runs that measured an error
    bool wants_wide_box;         // far fewer atoms may lie beyond the box than beyond the highest wave number
    bool checks_in_single;       // the runs that check another are in single precision
    bool skips_check_of_refined; // a plan that has been refined is not checked again, since the control is
                                 // about to change
} RefinementTask;

// It must not move once it is made.
typedef struct Trial {
    Discretization plan;
    Physics member; // if the task has offsets
    Problem problem;
    Failure *failure; // NULL unless the atoms spill or the run becomes NaN; what follows then means nothing
    unsigned folded, filled; // a bit for each axis that is folded, and for each that the gas fills
    bool is_of_states;       // no run was made
    Extents extents;
    Observables states[2]; // by end
    LocalMinimum competing_wells[2];
    double aliasing[3];   // see aliasing_in_space()
    double cost_error[3]; // see quadrature_error_of_cost()
    double frequency;     // the highest characteristic_frequency() of the states, in rad/s
    double min_scale[3];  // the smallest size of a stretching frame, over its first

    // Of a run. TRY_RUN_WHILE_IT_FITS cuts it short if many atoms reach the box's edge or the highest wave
    // numbers.
    bool was_cut_short;
    bool may_collapse;
    bool spills;                // the atoms at the box's edge have left the trap
    double travel[3], swell[3]; // how far the cloud went, in its widths; and its largest width over its least
    double missed_in_time;      // see monitor_missed_in_time()
    double infidelity;          // at the end of the ramp and the settling; NaN without a target
    double hold_infidelity;     // the largest; 0 if no hold was run
    double complex *last;       // the state at that time, on this grid and in this frame
    Grid grid;
    ComovingFrame frame;
    Release release; // if the task includes a flight

    struct OpenRun *run; // NULL unless the trial can go on into a hold
} Trial;

typedef enum {
    TRY_FOLDING,           // only to learn which axes are folded and filled
    TRY_STATES,            // only roughly, to size a grid
    TRY_EXACT_STATES,      // to measure their error
    TRY_RUN,               // with samples of how far the atoms reach
    TRY_RUN_WHILE_IT_FITS, // the same, but cut short once the grid is clearly too small
    TRY_RUN_UNMONITORED,   // only for its last state
    TRY_RUN_TO_HOLD        // the same, for trial_rest()
} TrialKind;

// Puts a physics on a plan, which overrides any keys of [grid] that the user has stated.
void problem_open_for_trial(Problem *problem, const Problem *unplanned, const Physics *physics,
                            const Discretization *plan);

// Shows no warning, and ends no process if the trial fails.
Trial *trial_new(const RefinementTask *task, Discretization plan, TrialKind kind);
void trial_free(Trial *trial);

// For a driver that has nothing else to try: a failure ends the process. A finer grid mends none of them.
Trial *trial_or_fail(const RefinementTask *task, Discretization plan, TrialKind kind);

// Holds the cloud for a period of the slowest mode, once. It needs trial->run; a failure ends the process.
Rest trial_rest(Trial *trial, const RefinementTask *task);

// Hands a trial to task->paused as its entry `place`, if it can go on; otherwise frees it.
void trial_pause(const RefinementTask *task, int place, Trial *trial);

// The paused trial on this plan, which the caller then owns; or NULL.
Trial *trial_resume(const RefinementTask *task, const Discretization *plan);
void paused_runs_free(PausedRuns *paused);

// 1 - |<a, b>|^2 between the last states, of which the second has the finer grid.
double trial_mismatch(const Trial *a, const Trial *b);
