#include "ui/job/job_plan.h"

#include "base/system/memory_limit.h"
#include "driver/autogrid/sizing.h"
#include "gpe/dynamics/propagate.h"

#include "ui/job/job_control.h"
#include "ui/job/job_states.h"

// In points times steps: some minutes on two cores.
static const double MAX_POINT_STEPS = 2e10;

// States are cheap, so their energies get more digits than a run needs. By dimension, the tail is this
// fraction of grid.accuracy, down to where rounding shows.
static const double STATES_TAIL_OVER_ACCURACY[3] = {1e-7, 1e-6, 1e-4}, MIN_STATES_TAIL = 1e-16;

// Storing every state saves a quarter of a gradient's time. They may take this much memory, and this fraction
// of the memory that the process may use.
static const double MAX_BYTES_FOR_STATES = 1000 * MEGABYTE, MEMORY_FRACTION_FOR_STATES = 0.25;

// By dimension, the factors on the box and on the points per length of a grid for modes. Modes reach further
// than their state, and sixth-order differences need more points than the spectral Laplacian does.
static const double MODES_LARGER[3] = {1.65, 1.15, 1.15}, MODES_FINER[3] = {4, 2, 1.3};

// The radius of an axial grid has no differences.
static const double MODES_FINER_ACROSS = 1.1;

static Ramp control_of_job(void *context, Problem *problem) {
    return job_played_on(context, problem);
}

static RefinementTask task_for_states(Job *job) {
    return (RefinementTask){.problem = &job->unplanned,
                            .backend = job->backend,
                            .max_point_steps = MAX_POINT_STEPS,
                            .states = &job->states};
}

RefinementTask job_refinement_task(Job *job) {
    const Document *result = job_control_result(job);
    RefinementTask task = task_for_states(job);
    task.control = control_of_job;
    task.context = job;
    task.steps_unit = result ? result->problem.grid.steps : 0;
    return task;
}

double plan_memory_for_states(const Problem *problem, const Discretization *plan) {
    const double margin = 1.01;
    const Physics *physics = problem->physics;
    if (physics->uncertain.count > 0)
        return 0;

    Problem placed = *problem;
    double points =
        fold_kept_points(problem_has_grid(problem) ? equation_foldable_axes(&placed) : 0, plan->points);
    long run_steps = lrint((double)plan->steps * (1 + physics->settle / physics->duration));
    double point_bytes = plan->single ? sizeof(float complex) : sizeof(double complex);
    double bytes = plan_round_up(margin * point_bytes * points * (double)tape_slots_for(run_steps));

    double allowed = fmin(MAX_BYTES_FOR_STATES, MEMORY_FRACTION_FOR_STATES * memory_available());
    return bytes > problem->optimize.memory && bytes <= allowed ? bytes : 0;
}

void job_use_plan(Job *job, const Discretization *plan, bool for_gradients) {
    Arena *arena = &job->arena;
    Words settings = plan_settings(arena, &job->unplanned, plan, false);
    job_adopt_plan(job, settings);

    double bytes = for_gradients ? plan_memory_for_states(&job->problem, plan) : 0;
    if (bytes > 0) {
        *ARENA_PUSH(arena, settings.items, settings.count) = arena_format(
            arena, "optimize.memory=%g%s", bytes / (job->problem.physics->natural ? 1 : MEGABYTE),
            job->problem.physics->natural ? "" : " MB");
        job_adopt_plan(job, settings);
    }
}

void job_announce_plan(Job *job, const Discretization *plan, bool for_gradients) {
    static const char *const frames[FRAME_KINDS] = {[FRAME_FIXED] = "",
                                                    [FRAME_FOLLOW] = " that follow the cloud",
                                                    [FRAME_STRETCH] = " that stretch with the cloud"};
    Arena *arena = &job->arena;
    job_use_plan(job, plan, for_gradients);
    const Physics *physics = job->problem.physics;
    note("planned %s points in %s%s%s%s%s%s%s", plan_points_text(arena, physics, plan),
         plan_box_text(arena, physics, plan), frames[plan->frame], plan->axial ? ", on an axial grid" : "",
         plan->absorb > 0 ? ", with an absorbing edge" : "", plan->steps ? ", and a step of " : "",
         plan->steps ? plan_step_text(arena, physics, plan) : "", plan->single ? " in single precision" : "");
}

static bool lacks_space(const Job *job) {
    return problem_leaves_open(&job->problem, "box") || problem_leaves_open(&job->problem, "points");
}

double job_states_tail(const Job *job) {
    return fmax(STATES_TAIL_OVER_ACCURACY[job->problem.physics->dimensions - 1] *
                    job->problem.physics->stated.accuracy,
                MIN_STATES_TAIL);
}

static void warn_of_inexact_states(const Physics *physics, const StatesEstimate *estimate) {
    const StateError *first = &estimate->errors[END_INITIAL], *last = &estimate->errors[END_TARGET];
    if (first->is_measured && !estimate->is_met)
        warn("the states cannot be computed to grid.accuracy on a grid of reasonable size: on a larger and "
             "finer "
             "one, mu moves by %s%.2g%s and a width by %.2g %%. Raise grid.accuracy, or soften the trap's "
             "sharpest features",
             physics->natural ? "" : "h * ", fmax(first->mu, last->mu) / (physics->natural ? 1 : 2 * PI),
             physics->natural ? "" : " Hz", 100 * fmax(first->width, last->width));
}

void job_keep_state_errors(Job *job, const StateError errors[2]) {
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        job->state_errors[end] = errors[end];
}

static void plan_for_states(Job *job, bool measures_error) {
    RefinementTask task = task_for_states(job);
    StatesEstimate estimate = {planner_for_states(&task, job_states_tail(job))};
    if (measures_error)
        estimate = planner_refine_states(&task, estimate.plan);
    warn_of_inexact_states(job->problem.physics, &estimate);

    const Document *result = job_control_result(job);
    if (result && result->problem.grid.steps && problem_leaves_open(&job->problem, "step"))
        estimate.plan.steps = result->problem.grid.steps;
    job_announce_plan(job, &estimate.plan, false);
    job_keep_state_errors(job, estimate.errors);
}

void job_plan_states(Job *job) {
    if (lacks_space(job) || (job->options.control_file && physics_needs_plan(job->problem.physics)))
        plan_for_states(job, lacks_space(job));
}

void job_plan_if_lacking(Job *job) {
    if (!problem_has_grid(&job->problem) || (job->problem.physics->duration > 0 && !job->problem.grid.steps))
        plan_for_states(job, false);
}

void job_plan_modes(Job *job) {
    if (!lacks_space(job))
        return;
    job_require_fresh_states(job);

    RefinementTask task = task_for_states(job);
    StatesEstimate estimate = planner_refine_states(&task, planner_for_states(&task, job_states_tail(job)));
    warn_of_inexact_states(job->problem.physics, &estimate);

    int index = job->problem.physics->dimensions - 1;
    Trial *trial = trial_or_fail(&task, estimate.plan, TRY_FOLDING);
    Discretization plan = sizing_enlarged(&task, &(Trial){0}, estimate.plan, MODES_LARGER[index],
                                          MODES_FINER[index], false),
                   spectral = sizing_enlarged(&task, &(Trial){0}, estimate.plan, MODES_LARGER[index],
                                              MODES_FINER_ACROSS, false);
    int axis = fold_round_axis(trial->folded);
    for (int a = 0; a < 3 && axis >= 0; a++)
        plan.points[a] = a == axis ? plan.points[a] : spectral.points[a];

    trial_free(trial);
    job_announce_plan(job, &plan, false);
}

const Discretization *job_inherited_plan(Job *job) {
    const Problem *problem = &job->problem;
    const Archive *input = &job->inputs.main.archive;
    job_require_fresh_states(job);

    bool was_run = archive_has_group(input, "optimization") || archive_has_group(input, "trajectory");
    bool serves =
        was_run && !job->options.control_file && problem_has_grid(problem) && problem->grid.steps > 0;
    return serves || !physics_needs_plan(problem->physics) ? &problem->grid : NULL;
}

void job_plan_gradient(Job *job) {
    if (!physics_needs_plan(job->problem.physics))
        return;
    RefinementTask task = job_refinement_task(job);
    task.includes_uncertainty = true;
    Tolerance tolerance = planner_full_tolerance(job->problem.physics);
    Discretization first = planner_first_plan(&task, job_inherited_plan(job), planner_first_tail(tolerance));
    ErrorEstimate estimate = planner_refine(&task, first, tolerance, 0, NULL);
    warn_of_missed_accuracy(job->problem.physics, &estimate);
    job_announce_plan(job, &estimate.plan, true);

    // An ensemble's members may have changed the grid since.
    if (estimate.is_grid_checked && job->problem.physics->uncertain.count == 0)
        job_keep_state_errors(job, estimate.state_errors);
}
