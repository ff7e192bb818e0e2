#include "driver/optimize/minimize.h"

#include "base/core/random.h"
#include "base/system/interrupt.h"
#include "base/system/memory_limit.h"
#include "driver/optimize/validate.h"
#include "maths/optim/bounds.h"

#include <stdlib.h>

// An ensemble is validated so many times in a run that reaches its iteration limit, but not more often than
// once in so many iterations.
enum { VALIDATIONS = 5, MIN_ITERATIONS_BETWEEN = 30 };

// The vectors of the unknowns' size that the optimizer, the checkpoint and the result hold: a fixed number,
// and more for each L-BFGS pair.
enum { FIXED_VECTORS = 12, VECTORS_PER_PAIR = 8 };

// Above this infidelity, the overlap with the target is too small to give a useful gradient.
static const double NO_OVERLAP = 0.999;

// A band-limited control can meet its bounds only approximately. It may pass them by this much.
static const double BAND_LIMITED_SLACK = 1e-7;

// A control that has changed by less than this fraction of its size needs no new check of the resolution.
static const double SMALL_CHANGE = 1e-2;

// A stall is suspect if the gradient is still above this fraction of the first one, and the infidelity is
// above the second value.
static const double GRADIENT_AT_MINIMUM = 1e-3, HIGH_INFIDELITY = 1e-2;

// When the members' goal is lowered, it is set this factor below the value that would just do.
static const double GOAL_MARGIN = 0.98;

typedef struct {
    OptimizeInput input;
    Problem *problem;
    Arena *lasting; // the result's, for what outlives the run
    ReducedCost reduced;
    OptimizationHistory history;
    const char *identity; // of the checkpoint
    double *monitored;    // the unknowns of the last run whose resolution was monitored; NULL if none was
    double members_goal;  // optimize.goal, or lower by as much as the members underestimate the metric
    ValidationOutcome validated;
} Run;

static const Method *method_of(const Problem *problem) {
    static const Method *const methods[] = {
        [METHOD_CG] = &method_cg, [METHOD_LBFGS] = &method_lbfgs, [METHOD_STEEPEST] = &method_steepest};
    return methods[problem->optimize.method];
}

static long max_pairs(const Problem *problem) {
    return method_of(problem)->depth == ALL_PAIRS ? problem->optimize.pairs : 1;
}

void minimize_require_memory(const Problem *problem) {
    double unknowns = problem->physics->control_count * (double)problem->grid.steps;
    double pairs = fmin((double)max_pairs(problem), (double)problem->optimize.iterations);
    memory_require(sizeof(double) * unknowns * (FIXED_VECTORS + VECTORS_PER_PAIR * pairs), "the optimizer",
                   "use a longer grid.step or fewer optimize.pairs");
}

static bool is_ensemble(const Run *run) {
    return run->problem->physics->uncertain.count > 0;
}

static void save_checkpoint(const Run *run) {
    checkpoint_save(&run->input.checkpoint, run->identity, &run->history, &run->reduced, run->members_goal);
}

// A grid that the planner has chosen is checked by the planner, so all that is left to see is a collapse.
static bool needs_monitor(const Run *run) {
    const Problem *problem = run->problem;
    bool may_attract = equation_attracts(equation_of(problem, 1)) || is_ensemble(run);
    for (int k = 0; k < COUPLING_COUNT; k++)
        may_attract = may_attract || !graph_is_constant(problem->graph, problem->physics->coupling_nodes[k]);
    return may_attract || !physics_needs_plan(problem->physics);
}

// The next evaluation, which must be at the optimizer's point, also monitors how well the grid holds the run.
static void monitor_next_run(Run *run) {
    const Optimizer *o = &run->history.optimizer;
    run->monitored = arena_copy(&run->history.arena, o->point.x, o->objective->size, sizeof(double));
    ensemble_monitor(&run->reduced.ensemble);
}

// ---- The start

static void scatter_parameters(const Problem *problem, double *x) {
    uint64_t state = problem->optimize.seed;
    for (int k = 0; k < problem->physics->parameter_count; k++)
        x[k] += problem->optimize.scatter * random_signed(&state);
}

// Every step of the optimizer is band-limited, and so must be what the start adds to the first guess.
static void limit_band_of_start(Run *run) {
    Optimizer *o = &run->history.optimizer;
    const Objective *f = o->objective;
    Ramp guess = ramp_first_guess(run->problem);
    double *change = o->point.x;
    vector_add(f->size, change, -1, guess.values);
    h1_limit_band(&run->reduced.space, change);
    o->slack = BAND_LIMITED_SLACK;
    if (f->lowest)
        bounds_project(&o->pairs, 0, 1, o->slack, guess.values, change);

    vector_add(f->size, change, 1, guess.values);
    bounds_clip(f, o->point.x);
    ramp_free(&guess);
}

static void place_start(Run *run) {
    const Control *start = run->input.start;
    Optimizer *o = &run->history.optimizer;
    bool varies_parameters = run->reduced.scales;
    reduced_cost_unknowns(&run->reduced, start, o->point.x);
    if (varies_parameters && run->problem->optimize.seed && !start->from)
        scatter_parameters(run->problem, o->point.x);

    bounds_clip(o->objective, o->point.x);
    if (run->reduced.space.harmonics)
        limit_band_of_start(run);
    if (start->from && run->input.inherits_curvature && !varies_parameters)
        history_inherit_curvature(&run->history, start->from, run->problem, &run->reduced.space);
}

static bool resume(Run *run) {
    Optimizer *o = &run->history.optimizer;
    run->identity = checkpoint_identity(&run->history.arena, &run->reduced, o);
    if (!checkpoint_resume(run->input.checkpoint.file, run->identity, &run->history, &run->reduced,
                           &run->members_goal))
        return false;

    // The goal at rest applies to the cost of the last state, and a checkpoint has only the whole cost.
    if (run->problem->optimize.rest_goal > 0)
        o->point.score.terminal = o->objective->evaluate(o->objective->context, o->point.x, NULL).terminal;
    return true;
}

// On a fine grid this alone takes a while, so it shows its progress. A start that meets the goal needs no
// gradient.
static void evaluate_start(Run *run) {
    const OptimizeOptions *options = &run->problem->optimize;
    reduced_cost_show_progress(&run->reduced, "first gradient", RUNS_PER_GRADIENT);
    if (!physics_needs_plan(run->problem->physics))
        monitor_next_run(run);
    run->reduced.good_enough = options->rest_goal > 0 ? 0 : options->goal;
    reduced_cost_evaluate(&run->reduced, &run->history.optimizer.point);
    run->reduced.good_enough = 0;
    reduced_cost_show_progress(&run->reduced, "", 0);

    run->history.optimizer.evaluations = 1;
    history_record(&run->history);
}

// ---- When to stop

static bool members_reach_goal(const Run *run) {
    const OptimizeOptions *options = &run->problem->optimize;

    // A cost, unlike an infidelity, may pass through zero, so a goal of 0 is then no goal.
    bool has_goal = run->problem->has_target || options->goal > 0;
    bool is_at_rest =
        options->rest_goal == 0 || 2 * run->history.optimizer.point.score.terminal <= options->rest_goal;
    return has_goal && is_at_rest && log_last_row(run->history.log)[LOG_METRIC] <= run->members_goal;
}

static bool validation_reaches_goal(const Run *run) {
    return !is_ensemble(run) || validation_bound(&run->validated.validation) <= run->problem->optimize.goal;
}

// Whether there is a reason to stop other than the goal.
static bool must_give_up(const Run *run, bool has_moved, StopReason *reason) {
    const Problem *problem = run->problem;
    const double *first = run->history.log.rows[0], *last = log_last_row(run->history.log);
    bool is_flat = last[LOG_GRADIENT_NORM] <= problem->optimize.tolerance * first[LOG_GRADIENT_NORM];
    bool is_orthogonal = physics_cost_needs_target(problem->physics) && last[LOG_METRIC] > NO_OVERLAP;

    if (!has_moved)
        *reason = STOP_LINE_SEARCH;
    else if (is_flat)
        *reason = is_orthogonal ? STOP_NO_OVERLAP : STOP_SMALL_GRADIENT;
    else if (history_iterations(&run->history) >= problem->optimize.iterations)
        *reason = STOP_ITERATION_LIMIT;
    else
        return false;
    return true;
}

// ---- Ensembles

static bool is_validation_due(const Run *run) {
    long between = run->problem->optimize.iterations / VALIDATIONS, done = history_iterations(&run->history);
    return done > 0 && done % (between > MIN_ITERATIONS_BETWEEN ? between : MIN_ITERATIONS_BETWEEN) == 0;
}

// A new sample of the uncertain keys may fail, so the work is saved first. A run that resumes from there
// validates the same control again.
static void validate(Run *run, bool is_rough) {
    const Point *point = &run->history.optimizer.point;
    const char *checkpoint = run->input.checkpoint.file;
    if (checkpoint && history_iterations(&run->history) > 0) {
        save_checkpoint(run);
        failure_postscript(
            arena_format(run->lasting, "The control so far is in %s, which --control reads", checkpoint));
    }

    Control control = reduced_cost_control(&run->reduced, point->x);
    run->validated = validate_control(&run->reduced, &control.ramp, point->score.infidelity, is_rough);
    control_free(&control);
}

static void replace_members(Run *run, Cubature members) {
    Point *point = &run->history.optimizer.point;
    note("the %ld members give %.3e, but other samples give %.3e; going on with %ld members",
         run->reduced.members.count, point->score.infidelity, run->validated.validation.metric,
         members.count);

    // Until the new members have a gradient there is nothing to save, and the last checkpoint stands.
    interrupt_allow();
    reduced_cost_set_members(&run->reduced, members);
    reduced_cost_evaluate(&run->reduced, point);
    if (run->input.checkpoint.file)
        interrupt_defer();

    run->monitored = NULL;
    run->members_goal = run->problem->optimize.goal;
    run->history.log.count--;
    history_record(&run->history);
}

// Acts on a validation, with more members or with a lower goal for the same ones. Returns false if it does
// neither.
static bool correct_overfitting(Run *run) {
    if (run->validated.better_members.count > run->reduced.members.count) {
        replace_members(run, run->validated.better_members);
        return true;
    }

    double claimed = run->history.optimizer.point.score.infidelity, goal = run->problem->optimize.goal;
    bool is_optimistic = claimed <= run->members_goal && !validation_reaches_goal(run) && goal > 0;
    if (is_optimistic)
        run->members_goal = GOAL_MARGIN * claimed * goal / validation_bound(&run->validated.validation);
    return is_optimistic;
}

// ---- The loop

// Validates an ensemble's control when that is due, and says whether the run ends here.
static bool should_stop(Run *run, bool has_moved, StopReason *reason) {
    bool claims_goal = has_moved && members_reach_goal(run);
    bool gives_up = must_give_up(run, has_moved, reason);
    bool may_end = claims_goal || gives_up;
    if (is_ensemble(run) && (may_end || is_validation_due(run))) {
        validate(run, !may_end);
        bool has_iterations_left = history_iterations(&run->history) < run->problem->optimize.iterations;
        if (!interrupt_on_any_rank() && has_iterations_left && correct_overfitting(run))
            return false;
    }

    bool reaches_goal = claims_goal && validation_reaches_goal(run);
    if (reaches_goal)
        *reason = STOP_GOAL;
    return (reaches_goal || gives_up) && !interrupt_on_any_rank();
}

static _Noreturn void save_and_obey_interrupt(Run *run) {
    save_checkpoint(run);
    message_print(true, arena_format(&run->history.arena,
                                     "interrupted after iteration %ld; the same command goes on from %s",
                                     history_iterations(&run->history), run->input.checkpoint.file));
    interrupt_obey();
}

static StopReason iterate(Run *run) {
    OptimizationHistory *history = &run->history;
    const CheckpointOptions *checkpoint = &run->input.checkpoint;
    Progress progress = progress_start("optimizing");
    long first = history_iterations(history), limit = run->problem->optimize.iterations;
    double saved_at = clock_seconds();
    if (checkpoint->file)
        interrupt_defer();

    StopReason reason = STOP_ITERATION_LIMIT;
    bool has_moved = true;
    while (!should_stop(run, has_moved, &reason)) {
        has_moved = !interrupt_on_any_rank() && optimizer_iterate(&history->optimizer);
        if (has_moved)
            history_record(history);

        if (interrupt_on_any_rank())
            save_and_obey_interrupt(run);
        if (checkpoint->file && clock_seconds() - saved_at >= checkpoint->every) {
            save_checkpoint(run);
            saved_at = clock_seconds();
        }

        long done = history_iterations(history);
        progress_update(&progress, (double)(done - first) / (double)(limit - first), "iteration %ld, %s %.3e",
                        done, metric_name(run->problem), history->optimizer.point.score.infidelity);
    }
    return reason;
}

// ---- The result

// A stall at a minimum is only rounding. Any other has a cause that the user can remove.
static void warn_of_stall(Run *run) {
    const Problem *problem = run->problem;
    const double *first = run->history.log.rows[0], *last = log_last_row(run->history.log);
    const char *infinite_slope = ensemble_infinite_slope(&run->reduced.ensemble, &run->history.arena);
    if (infinite_slope) {
        warn("the optimizer stalled at %s of %.3e: %s", problem->has_target ? "an infidelity" : "a cost",
             last[LOG_METRIC], infinite_slope);
        return;
    }
    if (!physics_cost_needs_target(problem->physics))
        return;

    bool is_on_slope = last[LOG_GRADIENT_NORM] > GRADIENT_AT_MINIMUM * first[LOG_GRADIENT_NORM];
    if (last[LOG_METRIC] > NO_OVERLAP)
        warn("the optimizer stalled with the state still far from its target; try another first guess, "
             "optimize.seed, or optimize.cost = energy");
    else if (is_on_slope && last[LOG_METRIC] > HIGH_INFIDELITY && !problem->physics->source.rung)
        warn("the optimizer stalled at an infidelity of %.3e; look for a kink in V along the controls, or "
             "try optimize.seed",
             last[LOG_METRIC]);
}

static void report_validation(const Run *run) {
    const Validation *validation = &run->validated.validation;
    const char *name = run->problem->optimize.over == OVER_WORST ? "worst" : "mean";
    note("validated on other samples than the %ld members, the %s is %.3e", run->reduced.members.count, name,
         validation->metric);
    if (!validation->has_converged)
        warn("the %s over [uncertainty] has not converged: it is %.3e, and may be out by %.1e or more; "
             "narrow the ranges, or check it with bec-vary --most-points",
             name, validation->metric, validation->error);
}

// The first run stands for the last if the control has hardly changed, as on a ladder's finest grid.
// Returns NULL unless the cloud collapses.
static Failure *check_resolution(Run *run) {
    const Optimizer *o = &run->history.optimizer;
    double change = 0;
    for (long i = 0; i < o->objective->size && run->monitored; i++)
        change = fmax(change, fabs(o->point.x[i] - run->monitored[i]));

    if (!run->monitored || change > SMALL_CHANGE * vector_largest(o->objective->size, o->point.x)) {
        monitor_next_run(run);
        o->objective->evaluate(o->objective->context, o->point.x, NULL);
    }

    Failure *collapse = ensemble_collapse(&run->reduced.ensemble);
    if (!collapse)
        ensemble_warn(&run->reduced.ensemble);
    return collapse;
}

static void report_ending(Run *run, StopReason reason, double seconds) {
    const Optimizer *o = &run->history.optimizer;
    note("%s after %ld iterations of %s (%ld evaluations, %.1f s): %s %.3e, from %.3e",
         stop_reason_text(reason), history_iterations(&run->history), o->method->name, o->evaluations,
         seconds, metric_name(run->problem), o->point.score.infidelity, run->history.log.rows[0][LOG_METRIC]);
    if (is_ensemble(run))
        report_validation(run);
    if (reason == STOP_LINE_SEARCH || reason == STOP_NO_OVERLAP)
        warn_of_stall(run);
}

static double largest_difference(const Ramp *a, const Ramp *b) {
    double largest = 0;
    for (long i = 0; i < ramp_size(a); i++)
        largest = fmax(largest, fabs(a->values[i] - b->values[i]));
    return largest;
}

// Copies all that outlives the run.
static void fill_result(OptimizeResult *result, const Run *run, StopReason reason) {
    const Optimizer *o = &run->history.optimizer;
    result->control = reduced_cost_control(&run->reduced, o->point.x);
    if (o->method == &method_lbfgs)
        result->curvature = history_curvature(&result->arena, &run->history);

    IterationLog log = run->history.log;
    log.rows = arena_copy(&result->arena, log.rows, log.count, sizeof *log.rows);
    Cubature members = is_ensemble(run) ? run->reduced.members : (Cubature){0};
    if (members.count > 0) {
        members.offsets =
            arena_copy(&result->arena, members.offsets, members.count * members.keys, sizeof(double));
        members.weights = arena_copy(&result->arena, members.weights, members.count, sizeof(double));
    }

    result->summary = (OptimizationSummary){
        .stop = reason,
        .log = log,
        .control_change = largest_difference(&run->input.start->ramp, &result->control.ramp),
        .members = members,
        .validation = run->validated.validation};
}

OptimizeResult minimize_on_grid(OptimizeInput input) {
    Problem *problem = input.problem;
    validate_range_ends(problem, input.evolution.backend);

    double started = clock_seconds();
    OptimizeResult result = {0};
    Run run = {
        .input = input, .lasting = &result.arena, .problem = problem, .members_goal = problem->optimize.goal};
    reduced_cost_open(&run.reduced, problem, input.evolution, input.start, true);
    run.history.optimizer = optimizer_new(&run.reduced.objective, method_of(problem), max_pairs(problem));
    place_start(&run);
    if (!input.checkpoint.file || !resume(&run))
        evaluate_start(&run);
    StopReason reason = iterate(&run);

    diagnostics_collect(&result.diagnostics);
    report_ending(&run, reason, clock_seconds() - started);
    result.failure = needs_monitor(&run) ? check_resolution(&run) : NULL;
    diagnostics_stop(&result.diagnostics);
    fill_result(&result, &run, reason);

    if (!result.failure)
        failure_postscript(NULL);
    optimizer_free(&run.history.optimizer);
    arena_free(&run.history.arena);
    reduced_cost_close(&run.reduced);
    return result;
}

void optimize_result_free(OptimizeResult *result) {
    control_free(&result->control);
    free(result->failure);
    diagnostics_free(&result->diagnostics);
    arena_free(&result->arena);
}
