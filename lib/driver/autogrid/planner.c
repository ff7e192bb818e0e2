#include "driver/autogrid/planner.h"

#include "driver/autogrid/affordable.h"
#include "driver/autogrid/sizing.h"
#include "gpe/dynamics/monitor.h"
#include "gpe/observables/richardson.h"
#include "gpe/trajectory/flight_error.h"
#include "maths/cubature/cubature.h"

// The most trials that size a grid for a run, and the most rounds that refine it.
enum { MAX_RUN_TRIES = 16, MAX_ROUNDS = 10 };

// A run that looks like a collapse on so many ever finer grids in a row is one.
enum { TRIES_TO_COLLAPSE = 5 };

// No first grid has a looser tail than this.
static const double MAX_FIRST_TAIL = 1e-4;

Tolerance planner_full_tolerance(const Physics *physics) {
    return (Tolerance){physics->stated.accuracy, physics->stated.accuracy};
}

double planner_first_tail(Tolerance tolerance) {
    return fmin(fmin(tolerance.infidelity, tolerance.mismatch) / 10, MAX_FIRST_TAIL);
}

static bool has_grown_much(const RefinementTask *task, const Discretization *plan,
                           const Discretization *first) {
    const double much = 2.5; // a moving frame or an absorber then costs less than the larger box
    bool has = false;
    for (int a = 0; a < task->problem->physics->dimensions; a++)
        has = has || plan->box[a] > much * first->box[a];
    return has;
}

Discretization planner_enlarge_for_run(const RefinementTask *task, Discretization plan, double tail) {
    Discretization first = plan;
    plan.tail = tail;
    for (int tries = 1, collapses = 0; tries <= MAX_RUN_TRIES; tries++) {
        Trial *trial = trial_or_fail(task, plan, TRY_RUN_WHILE_IT_FITS);
        bool is_known = sizing_fit(task, trial, true, &plan) && !trial->was_cut_short;
        collapses = trial->may_collapse ? collapses + 1 : 0;
        if (collapses == TRIES_TO_COLLAPSE)
            fail_because(collapse_in_run());

        Discretization other = trial->plan;
        if (!is_known &&
            sizing_try_frame_or_absorber(task, trial, has_grown_much(task, &other, &first), &other)) {
            plan = other.frame == plan.frame ? other : planner_fit_states(task, other);
            first = plan;
        }

        sizing_set_step(task, trial, INFINITY, &plan);
        Discretization check = plan_to_check(task, trial, plan);
        bool is_stuck =
            plan_has_same_grid(&plan, &trial->plan) || !plan_can_be_checked(task, trial, &plan) ||
            (!is_known && plan.frame == trial->plan.frame && !plan_fits_time(task, &check, trial->folded));
        if (is_stuck)
            plan = trial->plan;

        // A grid that the atoms clearly overflow is useless, even for a first gradient.
        if (is_stuck && trial->was_cut_short && sizing_try_following(task, trial, &plan)) {
            plan = first = planner_fit_states(task, plan);
            is_stuck = false;
        }
        sizing_set_step(task, trial, INFINITY, &plan);
        trial_free(trial);
        if (is_known || is_stuck)
            break;
    }
    return plan;
}

Discretization planner_for_run(const RefinementTask *task, double tail) {
    const double room = 0.01; // a smaller tail for the states makes it likelier that their grid holds the run
    return planner_enlarge_for_run(task, planner_for_states(task, room * tail), tail);
}

// Few atoms lie at high wave numbers in a state with a strong repulsion, but its sound waves need them. So
// the spacing is no wider than that which resolves the trap's own ground state. The box has room for the
// cloud to move a little.
static Discretization smallest_for_states(const RefinementTask *task, double tail) {
    RefinementTask roomy = *task;
    roomy.wants_wide_box = true;
    Discretization first = sizing_first_plan(task, tail), plan = planner_fit_states(&roomy, first);
    sizing_keep_spacing(task, &first, &plan);
    Trial *trial = trial_or_fail(task, plan, TRY_FOLDING);
    sizing_set_step(task, trial, INFINITY, &plan);
    trial_free(trial);
    return plan;
}

ErrorEstimate planner_to_start_on(const RefinementTask *task, double tail) {
    const double loose_tail = 1e-3; // for a run whose control is about to be thrown away
    Discretization least = smallest_for_states(task, tail), plan = least;
    plan.single = task->checks_in_single;
    Trial *trial = trial_or_fail(task, plan, TRY_RUN_WHILE_IT_FITS);

    if (trial->was_cut_short) {
        plan = planner_enlarge_for_run(task, plan, loose_tail);
        if (plan.frame == least.frame)
            sizing_cover(task, &least, &plan);
        else
            plan = planner_enlarge_for_run(task, plan, tail);
        sizing_set_step(task, trial, task->problem->physics->duration / (double)plan.steps, &plan);
        trial_free(trial);
        trial = trial_or_fail(task, plan, TRY_RUN_UNMONITORED);
    }

    plan.tail = tail;
    plan.single = task->problem->grid.single;
    ErrorEstimate start = {.plan = plan, .folded = trial->folded, .infidelity = trial->infidelity};
    trial_free(trial);
    return start;
}

Discretization planner_first_plan(const RefinementTask *task, const Discretization *inherited, double tail) {
    if (!inherited)
        return planner_for_run(task, tail);

    Discretization plan = *inherited;
    plan.tail = tail;
    plan.single = task->problem->grid.single;
    return plan;
}

// How far two runs differ, over the tolerance. The mismatch is a square, so its root is taken. It does not
// count with an absorber, since atoms that were absorbed in one box may still be in the other.
static double excess_between(const Trial *coarse, const Trial *fine, Tolerance tolerance, double *error) {
    bool has_target = !isnan(coarse->infidelity + fine->infidelity);
    double mismatch = has_target && coarse->plan.absorb > 0 ? 0 : trial_mismatch(coarse, fine);
    *error = has_target ? fabs(coarse->infidelity - fine->infidelity) : mismatch;
    return has_target ? fmax(*error / tolerance.infidelity, sqrt(mismatch / tolerance.mismatch))
                      : sqrt(mismatch / tolerance.mismatch);
}

// An error in mu lets the phases of two wells drift apart, so a hold can be wrong after a ramp that is right.
static double excess_in_hold(const Trial *coarse, const Trial *fine, Tolerance tolerance) {
    return fabs(coarse->hold_infidelity - fine->hold_infidelity) /
           fmax(tolerance.infidelity, AFTER_RAMP_TOLERANCE * fine->hold_infidelity);
}

// Compares the run `own` with one at half the step, and that with one on a larger and finer grid. The last is
// returned in `finer`, since the next plan is sized from it. The tolerance is relaxed in place.
static ErrorEstimate estimate_error(const RefinementTask *task, const Trial *own, Tolerance *tolerance,
                                    double relative_tolerance, Trial **finer) {
    Discretization halved = own->plan;
    halved.steps *= 2;
    halved.single = task->checks_in_single;
    RefinementTask once = *task;
    once.paused = NULL;
    Trial *shorter = trial_or_fail(&once, halved, TRY_RUN_UNMONITORED);
    *finer = trial_or_fail(task, plan_to_check(task, own, own->plan), TRY_RUN);

    const double without_target = 3e-3; // stands for the infidelity, where there is none
    double relaxed =
               relative_tolerance * (isnan((*finer)->infidelity) ? without_target : (*finer)->infidelity),
           in_time, in_space;
    *tolerance = (Tolerance){fmax(tolerance->infidelity, relaxed), fmax(tolerance->mismatch, relaxed)};

    // Near the target the infidelity itself shows any error that matters, so the state may be less exact.
    const double near_target = 0.5, slack = 10;
    tolerance->mismatch *= (*finer)->infidelity < near_target ? slack : 1;

    ErrorEstimate estimate = {.plan = own->plan,
                              .folded = own->folded,
                              .infidelity = own->infidelity,
                              .finer_infidelity = (*finer)->infidelity};
    estimate.is_grid_checked = !plan_has_same_grid(&own->plan, &(*finer)->plan);
    estimate.step_excess = STEP_ERROR_OVER_DIFFERENCE * excess_between(own, shorter, *tolerance, &in_time);
    estimate.grid_excess =
        GRID_ERROR_OVER_DIFFERENCE * excess_between(shorter, *finer, *tolerance, &in_space);
    estimate.step_excess =
        fmax(estimate.step_excess, STEP_ERROR_OVER_DIFFERENCE * excess_in_hold(own, shorter, *tolerance));
    estimate.grid_excess =
        fmax(estimate.grid_excess, GRID_ERROR_OVER_DIFFERENCE * excess_in_hold(shorter, *finer, *tolerance));
    estimate.step_error = STEP_ERROR_OVER_DIFFERENCE * in_time;
    estimate.error = estimate.step_error + GRID_ERROR_OVER_DIFFERENCE * in_space;

    if (own->release.phi && estimate.step_excess + estimate.grid_excess <= 1)
        estimate.flight_error = flight_error_of_release(&own->release, &shorter->release, &(*finer)->release,
                                                        &estimate.step_excess, &estimate.grid_excess);

    // The overlaps hardly see the few atoms in a steep wall, but mu does. A run needs it only roughly.
    const double state_slack = 30;
    double state_excess =
        measure_state_errors(own, *finer, state_slack * tolerance->infidelity, estimate.state_errors);
    estimate.grid_excess = state_excess > 1 ? fmax(estimate.grid_excess, state_excess) : estimate.grid_excess;

    // A pulse that falls between the steps of both runs shows in neither. The error goes as the square of the
    // step, so this excess asks for half the step or less.
    const double clearly_missed = 1e-4, excess_for_half_step = 4;
    if ((*finer)->missed_in_time > fmax(tolerance->mismatch, clearly_missed))
        estimate.step_excess = fmax(estimate.step_excess, excess_for_half_step);
    trial_free(shorter);
    return estimate;
}

// The next plan after one that has missed the tolerance.
static Discretization refined(const RefinementTask *task, const ErrorEstimate *estimate, const Trial *finer) {
    const double aim = 0.4;       // for the step's and the grid's part each, over the tolerance
    const double shortest = 0.15; // of the step, since one that was far too long predicts little
    const double min_fall = 0.02, max_fall = 0.5; // the range of the factor on the tail
    const Discretization *before = &estimate->plan;
    Discretization plan = *before;
    if (estimate->grid_excess > 1 - aim ||
        (estimate->grid_excess > aim && estimate->step_excess <= 1 - aim)) {
        plan.tail = fmax(plan.tail * fmin(fmax(aim / estimate->grid_excess, min_fall), max_fall), MIN_TAIL);
        Discretization absorbing = plan;
        if (!sizing_fit(task, finer, false, &plan) && finer->spills && sizing_add_absorber(task, &absorbing))
            return absorbing;
        // Tails that reach the end of the finer grid too are only extrapolated, and mostly too far.
        if (task->skips_check_of_refined)
            sizing_limit(task, &finer->plan, &plan);
        if (plan_has_same_grid(&plan, before) || plan.absorb > 0)
            plan = sizing_enlarged(task, finer, plan, SMALL_GROWTH, 1, false);
        if (plan_has_same_grid(&plan, before))
            plan = sizing_enlarged(task, finer, plan, 1, SMALL_GROWTH, false);
    }

    double step = task->problem->physics->duration / (double)before->steps;
    sizing_set_step(task, finer, step * fmin(fmax(sqrt(aim / estimate->step_excess), shortest), 1), &plan);
    return plan;
}

// A smaller plan than one that has met the tolerance with much to spare. An optimized control often needs
// less than its first guess did.
static Discretization coarsened(const RefinementTask *task, const ErrorEstimate *estimate, const Trial *finer,
                                Tolerance tolerance) {
    const double tail_over_tolerance = 0.01, loosest = 1e-5;
    const double spare = 0.1;  // each part of the error should stay below this fraction of the tolerance
    const double saving = 0.7; // a plan with more of the work than this is not worth the change
    Discretization plan = estimate->plan;
    plan.tail = fmax(plan.tail, fmin(tail_over_tolerance * tolerance.infidelity, loosest));
    if (estimate->grid_excess > spare || !sizing_fit(task, finer, true, &plan))
        return estimate->plan;

    sizing_set_step(task, finer,
                    task->problem->physics->duration / (double)plan.steps *
                        fmax(sqrt(spare / estimate->step_excess), 1),
                    &plan);
    double work = fold_kept_points(0, plan.points) * (double)plan.steps;
    return work < saving * fold_kept_points(0, estimate->plan.points) * (double)estimate->plan.steps
               ? plan
               : estimate->plan;
}

// Two runs can agree by chance: a moving frame takes another path with half the step, and the grid's error
// changes with that. So the error is at least the last round's, scaled by the square of the step.
static double extrapolated_error(const ErrorEstimate *last, const ErrorEstimate *estimate,
                                 Tolerance tolerance) {
    const double most = 0.5; // of the tolerance, since a step that was far too long predicts nothing
    if (last->rounds == 0 || isnan(estimate->infidelity))
        return 0;
    double ratio = (double)last->plan.steps / (double)estimate->plan.steps;
    return ratio < 1 ? fmin(last->step_error * ratio * ratio, most * tolerance.infidelity) : 0;
}

// What rules out `next` as the plan of a further round.
static RefinementLimit limit_to_refinement(const RefinementTask *task, const ErrorEstimate *estimate,
                                           const Trial *finer, Discretization next, int round) {
    if (plan_is_same(&next, &estimate->plan))
        return estimate->step_excess > estimate->grid_excess ? LIMIT_STATED_STEP : LIMIT_STATED_GRID;

    Discretization check = plan_to_check(task, finer, next);
    if (!plan_fits_memory(&check, estimate->folded))
        return LIMIT_MEMORY;
    if (round == MAX_ROUNDS || !plan_fits_time(task, &check, estimate->folded))
        return LIMIT_TIME;
    return LIMIT_NONE;
}

// For one member of the ensemble, or for the problem as it is written. `last` is zero, or what a coarser plan
// gave for the same control.
static ErrorEstimate refine_one(const RefinementTask *task, Discretization plan, Tolerance wanted,
                                double relative_tolerance, ErrorEstimate last) {
    double first_infidelity = NAN;
    for (int round = 1;; round++) {
        Tolerance tolerance = wanted;
        Trial *finer, *own = trial_or_fail(task, plan, TRY_RUN_UNMONITORED);
        own->plan.axial &= task->offsets || fold_round_axis(own->folded) >= 0;
        ErrorEstimate estimate = estimate_error(task, own, &tolerance, relative_tolerance, &finer);
        estimate.error = fmax(estimate.error, extrapolated_error(&last, &estimate, tolerance));
        bool is_met = estimate.step_excess + estimate.grid_excess <= 1;
        plan = is_met ? coarsened(task, &estimate, finer, tolerance) : refined(task, &estimate, finer);

        estimate.limit = is_met ? LIMIT_NONE : limit_to_refinement(task, &estimate, finer, plan, round);
        estimate.next = plan;
        estimate.rounds = round;
        if (round == 1)
            first_infidelity = own->infidelity;
        estimate.first_infidelity = first_infidelity;
        trial_pause(task, 0, own);
        trial_pause(task, 1, finer);
        estimate.is_unchecked = !is_met && estimate.limit == LIMIT_NONE && task->skips_check_of_refined;
        if (is_met || estimate.limit != LIMIT_NONE || estimate.is_unchecked)
            return estimate;
        last = estimate;
    }
}

// The grid must also serve the members at the corners of the uncertain ranges, each to a fraction of its own
// infidelity.
ErrorEstimate planner_refine(const RefinementTask *task, Discretization plan, Tolerance tolerance,
                             double relative_tolerance, const ErrorEstimate *before) {
    const double fraction_for_members = 0.02;
    ErrorEstimate estimate =
        refine_one(task, plan, tolerance, relative_tolerance, before ? *before : (ErrorEstimate){0});
    int keys = task->problem->physics->uncertain.count;
    if (!task->includes_uncertainty || keys == 0 || estimate.is_unchecked)
        return estimate;

    Arena arena = {0};
    Cubature corners = cubature_for_worst(&arena, keys);
    for (long k = 1; k < corners.count; k++) {
        RefinementTask member = *task;
        member.offsets = corners.offsets + k * keys;
        member.skips_check_of_refined = false;
        ErrorEstimate own = refine_one(&member, estimate.plan, tolerance,
                                       fmax(relative_tolerance, fraction_for_members), (ErrorEstimate){0});
        estimate.plan = own.plan;
        sizing_make_square(task, fold_round_axis(estimate.folded), &estimate.plan);
        estimate.rounds += own.rounds - 1;
        estimate.error = relative_tolerance > 0 ? fmax(estimate.error, own.error) : estimate.error;
    }

    estimate.next = estimate.limit != LIMIT_NONE && estimate.next.steps > estimate.plan.steps ? estimate.next
                                                                                              : estimate.plan;
    arena_free(&arena);
    return estimate;
}

void warn_of_missed_accuracy(const Physics *physics, const ErrorEstimate *estimate) {
    static const char *const limits[] = {
        [LIMIT_STATED_STEP] = "with the grid.step that is stated",
        [LIMIT_STATED_GRID] = "with the grid.box or grid.points that are stated",
        [LIMIT_MEMORY] = "within this machine's memory",
        [LIMIT_TIME] = "within a reasonable time",
    };
    if (estimate->limit == LIMIT_NONE)
        return;

    if (estimate->error > physics->stated.accuracy)
        warn("an accuracy of %.1e cannot be reached %s; %.1e can. Ask for that with grid.accuracy, or soften "
             "the trap's sharpest features",
             physics->stated.accuracy, limits[estimate->limit], estimate->error);
    else
        warn("the last state is %.2g times less exact than grid.accuracy asks, and no better can be reached "
             "%s; raise grid.accuracy, or soften the trap's sharpest features",
             estimate->step_excess + estimate->grid_excess, limits[estimate->limit]);
}
