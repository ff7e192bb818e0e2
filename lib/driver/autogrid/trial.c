#include "driver/autogrid/trial.h"

#include "base/core/diagnostics.h"
#include "base/core/words.h"
#include "gpe/cloud/filled_axes.h"
#include "gpe/dynamics/monitor.h"
#include "gpe/dynamics/propagate.h"
#include "gpe/ensemble/offsets.h"
#include "gpe/frame/interpolate.h"
#include "gpe/observables/quadrature.h"
#include "gpe/stationary/competing_well.h"
#include "model/problem/open.h"
#include "model/problem/read.h"

#include <stdlib.h>
#include <string.h>

// About so many times in a ramp, a run is sampled for how far its atoms reach.
enum { SAMPLES = 40 };

// Once this fraction of the atoms is at an end of the grid, the rest of the run is worthless.
static const double OVERFLOWING = 3e-3;

typedef struct OpenRun {
    EndStates states;
    Evolution evolution;
    Ramp ramp;
    RestHold hold;
} OpenRun;

static bool is_run(TrialKind kind) {
    return kind != TRY_FOLDING && kind != TRY_STATES && kind != TRY_EXACT_STATES;
}

static bool is_monitored(TrialKind kind) {
    return kind != TRY_FOLDING && kind != TRY_RUN_UNMONITORED && kind != TRY_RUN_TO_HOLD;
}

// The grid passes through the settings that a result would store, so that the trial runs on the very numbers
// that a later tool reads back.
void problem_open_for_trial(Problem *problem, const Problem *unplanned, const Physics *physics,
                            const Discretization *plan) {
    Words settings = plan_settings(&problem->arena, unplanned, plan, true);
    problem_open(problem, physics,
                 physics_read_plan(&problem->arena, physics, settings, PLAN_OVERRIDES).grid);
    problem->is_trial = true;
    problem->knows_periodic |= problem_leaves_open(unplanned, "box"); // no gas fills a box that is chosen
    if (!problem->knows_periodic && filled_axes(problem)) {
        // Nor does it fill a larger box than the stated one, only because V is level out there.
        Problem stated = *problem;
        memcpy(stated.placement[END_INITIAL].box, unplanned->grid.box, sizeof stated.grid.box);
        problem->knows_periodic = !filled_axes(&stated);
    }
    problem->ground.method = GROUND_CG;
}

static void open_problem(Trial *trial, const RefinementTask *task, TrialKind kind) {
    const double enough_for_a_size = 1e-6; // of the states' residual
    const Physics *physics = task->problem->physics;
    if (task->offsets) {
        physics_read_member(&trial->member, physics, task->offsets);
        physics = &trial->member;
    }

    problem_open_for_trial(&trial->problem, task->problem, physics, &trial->plan);
    trial->problem.ground.is_exploratory = true;
    trial->problem.ground.tolerance = kind == TRY_STATES ? enough_for_a_size : 0;
}

static void measure_end(Trial *trial, Evolution *e, End end, const State *state, TrialKind kind) {
    Problem placed = problem_at(&trial->problem, end);
    Grid grid = grid_of(&placed, 0);
    double *variables = physics_end_variables(placed.physics, end),
           frequency = characteristic_frequency(&state->observed, &grid);
    bool is_solved = !state_is_given(&placed.physics->state[end]);
    extents_add(&trial->extents, e->hamiltonian.space, end == END_INITIAL ? e->initial : e->target, e->work);
    if (is_solved && is_monitored(kind))
        aliasing_in_space(&placed, placed.physics->state[end].potential, variables, &grid, state->psi,
                          frequency, trial->aliasing);
    if (is_monitored(kind))
        quadrature_error_of_cost(&placed, end, &state->observed, trial->cost_error);

    trial->frequency = fmax(trial->frequency, frequency);
    trial->states[end] = state->observed;
    if (is_solved && is_monitored(kind) && !is_run(kind))
        trial->competing_wells[end] = competing_well_of(&placed, end, state);
    for (int a = 0; a < placed.physics->dimensions; a++)
        trial->min_scale[a] = fmin(trial->min_scale[a], placed.grid.box[a] / trial->problem.grid.box[a]);
    free(variables);
}

static bool overflows(const Trial *trial) {
    for (int a = 0; a < trial->problem.physics->dimensions; a++)
        for (TailKind kind = trial->filled >> a & 1 ? TAIL_SPECTRUM : 0; kind < TAIL_COUNT; kind++)
            if (tail_at_end(&trial->extents.tails[a][kind], kind) > fmax(OVERFLOWING, trial->plan.tail))
                return true;
    return false;
}

static void read_monitor(Trial *trial, const ResolutionMonitor *monitor) {
    for (int a = 0; a < trial->problem.physics->dimensions; a++) {
        double least = INFINITY;
        for (const CloudMoments *seen = monitor->moments; seen < monitor->moments + monitor->count; seen++) {
            least = fmin(least, seen->width[a]);
            trial->travel[a] =
                fmax(trial->travel[a], fabs(seen->mean[a] - monitor->first.mean[a]) / seen->width[a]);
            trial->swell[a] =
                fmax(trial->swell[a], fmax(seen->width[a] / least, monitor->first.width[a] / seen->width[a]));
        }

        trial->aliasing[a] = fmax(trial->aliasing[a], monitor->aliasing[a]);
        if (!(trial->filled >> a & 1) && monitor->worst.edge[a] > trial->plan.tail && !trial->spills)
            trial->spills =
                monitor_box_reaches_saddle(monitor, monitor->edge_node[a], &monitor->edge_frame[a]);
    }
    trial->may_collapse = monitor_has_collapse(monitor, OVERFLOWING / 3);
    trial->missed_in_time = trial->was_cut_short ? 0 : monitor_missed_in_time(monitor);
}

static void keep_last(Trial *trial, Evolution *e) {
    trial->infidelity = trial->problem.has_target ? infidelity_of(evolution_overlap(e)) : NAN;
    trial->last = field_download(e->hamiltonian.space, e->psi);
    trial->frame = e->frame;
}

// Samples fall at uneven times, so that they cannot all meet an oscillation in the same phase.
static long next_sample(const Problem *problem, long node, long sample) {
    const double golden = 0.618;
    long end = node < problem->run_steps ? problem->run_steps : problem->run_steps + problem->hold_steps;
    long next =
        node + 1 + lrint((double)problem->run_steps / SAMPLES * (0.5 + fmod(golden * (double)sample, 1)));
    return next < end ? next : end;
}

static const char *task_text(Trial *trial, TrialKind kind) {
    Arena *arena = &trial->problem.arena;
    return arena_format(arena, "%s %s points and %ld steps",
                        kind == TRY_RUN_WHILE_IT_FITS ? "trying" : "measuring the error with",
                        plan_points_text(arena, trial->problem.physics, &trial->plan), trial->plan.steps);
}

static void run(Trial *trial, const RefinementTask *task, Evolution *e, const Ramp *ramp, TrialKind kind) {
    Problem *problem = &trial->problem;
    bool flies = task->includes_flight && problem->flight_steps;
    bool holds = flies || (task->includes_hold && (is_monitored(kind) || problem->has_target));
    long end = problem->run_steps + (holds ? problem->hold_steps : 0);
    evolution_show_progress(e, task_text(trial, kind), (double)end);
    ResolutionMonitor monitor = monitor_start(e, ramp, end);
    RestMonitor hold = rest_monitor_start(e, ramp, holds && problem->has_target ? problem->hold_steps : 0);
    evolution_start(e, ramp);

    for (long sample = 0, node = 0, before = 0; !trial->failure; sample++) {
        evolution_fetch(e);
        Observables observed = evolution_observe(e, e->initial); // any field serves for the trap
        if (!isfinite(observed.kinetic)) {
            trial->failure = evolution_failure(e, ramp, before, node);
            break;
        }
        if (is_monitored(kind)) {
            monitor_sample(&monitor, node, &observed);
            extents_add(&trial->extents, e->hamiltonian.space, e->psi, e->work);
        }
        for (int a = 0; a < problem->physics->dimensions; a++)
            trial->min_scale[a] = fmin(trial->min_scale[a], e->frame.axis[a].scale);

        if (node == problem->run_steps)
            keep_last(trial, e);
        if (node == end)
            break;
        trial->was_cut_short = kind == TRY_RUN_WHILE_IT_FITS && overflows(trial);
        before = node;
        node = !is_monitored(kind) ? (node < problem->run_steps ? problem->run_steps : end)
                                   : next_sample(problem, node, sample);
        if (trial->was_cut_short)
            break;
        if (before < problem->run_steps)
            propagate_forward(e, ramp, before, node, NO_TAPE);
        else
            rest_monitor_hold(&hold, before, node);
        trial->failure = hold.failure;
    }

    trial->hold_infidelity = hold.infidelity;

    if (flies && !trial->was_cut_short && !trial->failure)
        trial->release = release_of(e, ramp);
    if (is_monitored(kind) && !trial->failure)
        read_monitor(trial, &monitor);
    arena_free(&monitor.arena);
    progress_finish(&e->progress);
}

static void close_run(Trial *trial) {
    OpenRun *open = trial->run;
    if (!open)
        return;
    if (open->evolution.stepper)
        evolution_close(&open->evolution);
    ramp_free(&open->ramp);
    end_states_free(&open->states);
    free(open);
    trial->run = NULL;
}

static bool may_go_on(const Trial *trial, const RefinementTask *task, TrialKind kind) {
    return kind == TRY_RUN_TO_HOLD ||
           (task->paused && !task->offsets && is_run(kind) && rest_is_defined(&trial->problem));
}

static void measure(Trial *trial, const RefinementTask *task, TrialKind kind) {
    Problem *problem = &trial->problem;
    OpenRun *open = trial->run;
    EvolutionOptions between = evolution_between(task->backend, &open->states);
    if (may_go_on(trial, task, kind))
        open->hold = rest_plan_hold(problem, between);

    // A problem without [time] takes no step, whatever its length.
    Evolution *e = &open->evolution;
    problem->step = problem->run_steps ? problem->step : 1;
    evolution_open(e, problem, between);
    trial->filled = filled_axes(problem);
    trial->grid = e->hamiltonian.space->grid;
    trial->extents = extents_new(&trial->grid);
    for (End end = END_INITIAL; end <= problem_last_end(problem); end++)
        measure_end(trial, e, end, &open->states.at[end], kind);

    if (is_run(kind)) {
        open->ramp = task->control(task->context, problem);
        run(trial, task, e, &open->ramp, kind);
    }
}

// Until leave(), a failure names the member, and no message is shown: the planner acts on the trial's
// numbers.
static void enter(Trial *trial, const RefinementTask *task, Diagnostics *unseen) {
    diagnostics_collect(unseen);
    if (task->offsets)
        failure_context(offsets_describe(&trial->problem.arena, task->problem->physics, task->offsets));
}

static void leave(const RefinementTask *task, Diagnostics *unseen) {
    if (task->offsets)
        failure_context(NULL);
    diagnostics_discard(unseen);
}

Trial *trial_new(const RefinementTask *task, Discretization plan, TrialKind kind) {
    Trial *trial = NEW(Trial, 1);
    *trial = (Trial){plan, .is_of_states = !is_run(kind), .min_scale = {1, 1, 1}, .run = NEW(OpenRun, 1)};
    Diagnostics unseen = {0};
    enter(trial, task, &unseen);

    open_problem(trial, task, kind);
    EndStates *states = &trial->run->states;
    *states = state_cache_solve(task->states, &trial->problem, task->backend, !task->keeps_unfolded);
    trial->folded = states->folded;
    trial->failure = states->failure;
    states->failure = NULL;
    if (!trial->failure)
        measure(trial, task, kind);
    if (trial->failure || !may_go_on(trial, task, kind))
        close_run(trial);

    leave(task, &unseen);
    return trial;
}

Rest trial_rest(Trial *trial, const RefinementTask *task) {
    OpenRun *open = trial->run;
    Diagnostics unseen = {0};
    Rest rest;
    enter(trial, task, &unseen);
    trial->failure =
        rest_after_ramp(&open->evolution, &open->ramp, open->hold, open->states.at[END_TARGET].psi, &rest);
    leave(task, &unseen);

    close_run(trial);
    fail_on(trial->failure);
    return rest;
}

void trial_pause(const RefinementTask *task, int place, Trial *trial) {
    Trial *dropped = trial;
    if (trial->run) {
        dropped = task->paused->trials[place];
        task->paused->trials[place] = trial;
    }
    if (dropped)
        trial_free(dropped);
}

Trial *trial_resume(const RefinementTask *task, const Discretization *plan) {
    for (int k = 0; task->paused && !task->offsets && k < COUNT_OF(task->paused->trials); k++) {
        Trial *trial = task->paused->trials[k];
        if (trial && plan_is_same(&trial->plan, plan) && trial->plan.single == plan->single) {
            task->paused->trials[k] = NULL;
            return trial;
        }
    }
    return NULL;
}

void paused_runs_free(PausedRuns *paused) {
    for (int k = 0; k < COUNT_OF(paused->trials); k++)
        if (paused->trials[k])
            trial_free(paused->trials[k]);
    *paused = (PausedRuns){0};
}

Trial *trial_or_fail(const RefinementTask *task, Discretization plan, TrialKind kind) {
    Trial *trial = trial_new(task, plan, kind);
    fail_on(trial->failure);
    return trial;
}

void trial_free(Trial *trial) {
    close_run(trial);
    arena_free(&trial->extents.arena);
    problem_free(&trial->problem);
    physics_free(&trial->member);
    free(trial->failure);
    free(trial->last);
    free(trial->release.phi);
    free(trial);
}

double trial_mismatch(const Trial *a, const Trial *b) {
    return interpolated_infidelity(a->problem.physics, (GridInFrame){&a->grid, &a->frame}, a->last,
                                   (GridInFrame){&b->grid, &b->frame}, b->last);
}
