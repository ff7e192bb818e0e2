#include "driver/autogrid/state_planner.h"

#include "driver/autogrid/affordable.h"
#include "driver/autogrid/sizing.h"
#include "gpe/observables/richardson.h"
#include "gpe/stationary/stationary.h"

// The most trials that size a grid for the states, and the most rounds that refine it.
enum { MAX_STATE_TRIES = 14, MAX_STATE_ROUNDS = 6 };

static bool may_collapse(const Problem *problem) {
    bool may = false;
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        Problem own = problem_at(problem, end);
        may = may || equation_may_collapse(equation_of(&own, 1), INFINITY);
    }
    return may && problem->physics->dimensions > 1;
}

// A collapse looks like a state that needs ever finer
// grids, so the search is cut short, and the job's own solver then reports the collapse.
Discretization planner_fit_states(const RefinementTask *task, Discretization plan) {
    const double max_refinement = 12; // over the first grid, where the gas may collapse
    const double max_points = 4e6;    // beyond these, a further trial takes too long
    Discretization first = plan;
    for (int tries = 1;; tries++) {
        Trial *trial = trial_or_fail(task, plan, TRY_STATES);
        bool is_known = sizing_fit(task, trial, true, &plan);
        is_known = !sizing_take_in_competing_wells(task, trial, &plan) && is_known;
        bool is_endless = tries == MAX_STATE_TRIES || plan_has_same_grid(&plan, &trial->plan) ||
                          !plan_can_be_checked(task, trial, &plan) ||
                          (tries > 2 && fold_kept_points(0, plan.points) > max_points);
        for (int a = 0; a < task->problem->physics->dimensions && may_collapse(&trial->problem); a++)
            is_endless =
                is_endless || plan.points[a] / plan.box[a] > max_refinement * first.points[a] / first.box[a];

        plan = is_endless && !is_known ? trial->plan : plan;
        sizing_set_step(task, trial, INFINITY, &plan);
        trial_free(trial);
        if (is_known || is_endless)
            return plan;
    }
}

Discretization planner_for_states(const RefinementTask *task, double tail) {
    return planner_fit_states(task, sizing_first_plan(task, tail));
}

// Along an axis that the gas fills, the sum for a width converges only as the square of the spacing, however
// exact the state is. Richardson's factor for that order is then the larger one.
static double width_error_over_difference(const Trial *own, const Trial *finer, int axis) {
    const double margin = 1.1; // for the next order
    double ratio = (double)own->plan.points[axis] / finer->plan.points[axis];
    if (!(own->filled >> axis & 1) || ratio >= 1)
        return GRID_ERROR_OVER_DIFFERENCE;
    return fmax(margin / (1 - ratio * ratio), GRID_ERROR_OVER_DIFFERENCE);
}

// The largest relative error of a width, along the axes that are not in `left_out`.
static double width_error_between(const Trial *own, const Trial *finer, End end, unsigned left_out) {
    const double *coarse = own->states[end].width, *fine = finer->states[end].width;
    double error = 0;
    for (int a = 0; a < own->problem.physics->dimensions; a++)
        if (!(left_out >> a & 1))
            error = fmax(error, width_error_over_difference(own, finer, a) * fabs(coarse[a] / fine[a] - 1));
    return error;
}

static StateError state_error_between(const Trial *own, const Trial *finer, End end) {
    double mu_change = fabs(observables_mu(&own->states[end]) - observables_mu(&finer->states[end]));
    return (StateError){.is_measured = true,
                        .mu = GRID_ERROR_OVER_DIFFERENCE * mu_change,
                        .width = width_error_between(own, finer, end, 0)};
}

double measure_state_errors(const Trial *own, const Trial *finer, double accuracy, StateError errors[2]) {
    const double width_over_accuracy =
        10;                       // a width is of first order in the state's error, and mu nearly of second
    const double rounding = 1e-8; // no better accuracy can be asked of a state
    double excess = 0;
    for (End end = END_INITIAL; end <= problem_last_end(&own->problem); end++) {
        errors[end] = state_error_between(own, finer, end);
        if (!state_is_stationary(&own->problem.physics->state[end]))
            continue;

        // Along an axis that the gas fills, the width depends on the box, and no accuracy is asked of it.
        double width_error = width_error_between(own, finer, end, own->filled);
        double relative_mu = errors[end].mu / characteristic_frequency(&finer->states[end], &finer->grid);
        excess =
            fmax(excess, fmax(relative_mu, width_error / width_over_accuracy) / fmax(accuracy, rounding));
    }
    return excess;
}

// A lower tail, and if that changes nothing a little more of both the box and the points.
static Discretization with_smaller_tail(const RefinementTask *task, const Trial *finer, Discretization plan,
                                        double fall) {
    Discretization before = plan;
    plan.tail = fmax(plan.tail * fall, MIN_TAIL);
    sizing_fit(task, finer, false, &plan);
    sizing_take_in_competing_wells(task, finer, &plan);
    return plan_has_same_grid(&plan, &before)
               ? sizing_enlarged(task, finer, plan, SMALL_GROWTH, SMALL_GROWTH, false)
               : plan;
}

StatesEstimate planner_refine_states(const RefinementTask *task, Discretization plan) {
    const double fall = 0.01;      // of the tail, in each round
    const double max_points = 1e7; // beyond these, a further round takes too long
    for (int round = 1;; round++) {
        StatesEstimate estimate = {plan};
        Trial *own = trial_or_fail(task, plan, TRY_EXACT_STATES);

        // A collapse has no error to measure, and the job's own solver reports it.
        bool has_collapsed = false;
        for (End end = END_INITIAL; end <= problem_last_end(&own->problem); end++) {
            Problem placed = problem_at(&own->problem, end);
            has_collapsed =
                has_collapsed || (may_collapse(&own->problem) && collapsed_axes(&placed, &own->states[end]));
        }
        if (has_collapsed || !plan_can_be_checked(task, own, &plan)) {
            trial_free(own);
            return estimate;
        }

        Trial *finer = trial_or_fail(task, plan_to_check(task, own, plan), TRY_EXACT_STATES);
        estimate.is_met =
            measure_state_errors(own, finer, task->problem->physics->stated.accuracy, estimate.errors) <= 1;
        plan = with_smaller_tail(task, finer, plan, fall);
        sizing_set_step(task, finer, INFINITY, &plan);
        bool is_stuck = round == MAX_STATE_ROUNDS || plan_has_same_grid(&plan, &estimate.plan) ||
                        fold_kept_points(0, plan.points) > max_points ||
                        !plan_can_be_checked(task, own, &plan);
        trial_free(finer);
        trial_free(own);
        if (estimate.is_met || is_stuck)
            return estimate;
    }
}
