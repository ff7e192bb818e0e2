#include "rest.h"

#include "driver/autogrid/rest_check.h"
#include "model/problem/open.h"

#include "ui/job/job_plan.h"

// Fractions of the atoms at the limits of a grid, after the ramp. Above the first, the third digit of an
// amplitude is in doubt, and above the second even its first digit is.
static const double OVERFLOW_AT_REST = 1e-5, SIGNIFICANT_OVERFLOW = 3e-3;

// In points times steps: a hold that takes more is not run again on larger or finer grids.
static const double MAX_POINT_STEPS = 1e8;

// A larger grid must leave out at most this fraction of the atoms that overflowed the first. A loose
// grid.accuracy might otherwise give a smaller one.
static const double FAR_FEWER = 1e-2;

enum { MAX_ROUNDS = 4 };

// The job's physics, held for so long and with no flight. It shares the original's memory.
static Physics held_for(const Physics *physics, double hold) {
    Physics held = *physics;
    held.hold = hold;
    held.flight = 0;
    held.flight_potential = -1;
    held.snapshot_time_count = 0;
    return held;
}

static bool can_run_again(const Job *job, unsigned folded, const Discretization *plan, const Rest *rest) {
    double steps = (double)plan->steps * (1 + rest->time / job->problem.physics->duration);
    return fold_kept_points(folded, plan->points) * steps <= MAX_POINT_STEPS;
}

// A grid for the ramp and for a hold as long as the first try's, with a step as short as the job's.
static Discretization plan_with_room(Job *job, RefinementTask task, const Rest *first) {
    Physics physics = held_for(job->problem.physics, first->time);
    Problem held = {0};
    problem_open(&held, &physics, physics.stated.grid);

    task.problem = &held;
    task.includes_hold = true;
    task.max_point_steps = MAX_POINT_STEPS * held.physics->duration /
                           (held.physics->duration + first->time); // it counts the ramp alone
    double tail = fmin(planner_first_tail(planner_full_tolerance(held.physics)), FAR_FEWER * first->overflow);
    Discretization plan = planner_enlarge_for_run(&task, job->problem.grid, tail);
    plan.steps = plan.steps > job->problem.grid.steps ? plan.steps : job->problem.grid.steps;
    problem_free(&held);
    return plan;
}

static bool optimizer_has_confirmed(const Job *job, const Rest *rest, Agreement agreement) {
    const Archive *input = &job->inputs.main.archive;
    if (!archive_find(input, "optimization/rest_infidelity") || job->problem.physics->uncertain.count > 0)
        return false;
    Rest confirmed = {archive_number(input, "optimization", "rest_infidelity"), rest->time};
    return rests_agree(rest, &confirmed, agreement);
}

// Errors that are small at the end of the ramp may grow over a period, so the motion gets a check of its own.
// Returns the most exact run.
static Rest refined_rest(Job *job, const RefinementTask *task, unsigned folded, Discretization plan,
                         Rest rest) {
    const Problem *problem = &job->problem;
    Agreement agreement = {1 + AFTER_RAMP_TOLERANCE, problem->physics->stated.accuracy};
    if (rest.drops_target || optimizer_has_confirmed(job, &rest, agreement))
        return rest;

    Rest best = rest;
    for (int round = 0; round < MAX_ROUNDS; round++) {
        if (!can_run_again(job, folded, &plan, &rest)) {
            if (round == 0)
                note("the grid is too large to check the cloud's motion after the ramp on a finer one");
            break;
        }

        RestCheck check = rest_check(task, plan, (Cubature){0}, &best, agreement);
        if (check.agrees)
            return check.finer.time < rest.time * (1 - AFTER_RAMP_TOLERANCE) ? best : check.finer;
        rest = best;
        best = check.finer;
        if (check.plan.steps == plan.steps)
            break;
        if (plan_has_same_grid(&check.plan, &plan))
            return best;
        plan = check.plan;
    }

    if (!rests_agree(&rest, &best, agreement))
        warn("the infidelity at rest has not converged: it is %.3e, and %.3e on a coarser grid; state a "
             "shorter grid.step or a lower grid.accuracy",
             best.infidelity, rest.infidelity);
    return best;
}

// The job's grid was chosen for the hold that the user asked for, and a cloud that sloshes may leave it
// later.
Rest measure_rest(Job *job, EvolutionOptions evolution, Folding folding) {
    Problem *problem = &job->problem;
    RefinementTask task = job_refinement_task(job);
    task.keeps_unfolded = folding == KEEP_UNFOLDED;
    Rest rest;
    fail_on(rest_run(problem, evolution, task.control, task.context, &rest));

    // Amplitudes need every atom. Without them, a few atoms at the limits cannot move the infidelity much.
    double allowed =
        fmax(OVERFLOW_AT_REST, rest.is_whole_period ? 0 : AFTER_RAMP_TOLERANCE / 2 * rest.infidelity);
    bool may_grow = problem_leaves_open(problem, "box") || problem_leaves_open(problem, "points");
    bool lacks_room =
        rest.overflow > allowed && may_grow && can_run_again(job, evolution.folded, &problem->grid, &rest);

    Discretization used = lacks_room ? plan_with_room(job, task, &rest) : problem->grid;
    used.steps *= evolution.substeps;
    if (lacks_room && !(evolution.substeps == 1 && plan_is_same(&used, &problem->grid)))
        rest = rest_on_plan(&task, used, (Cubature){0});
    rest = refined_rest(job, &task, evolution.folded, used, rest);

    if (rest.overflow > fmax(SIGNIFICANT_OVERFLOW, allowed))
        warn("what is said of the cloud after the ramp is only rough, since a fraction of %.1e of the atoms "
             "then reaches the limits of the grid; to see where, give a time.hold of %.3g%s",
             rest.overflow, rest.time, job->problem.physics->natural ? "" : " s");
    return rest;
}
