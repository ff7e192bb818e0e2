#include "driver/autogrid/rest_check.h"

#include "driver/autogrid/affordable.h"

// Rounding in single precision adds up to about 1e-7 of the state in each step.
static const double MAX_STEPS_IN_SINGLE = 1e5;

static const double UNSCALED[3] = {1, 1, 1};

static Rest rest_of_member(RefinementTask task, Discretization plan, const double *offsets) {
    task.offsets = offsets;
    task.includes_hold = task.includes_flight = false;
    Trial *trial = trial_resume(&task, &plan);
    if (!trial)
        trial = trial_or_fail(&task, plan, TRY_RUN_TO_HOLD);
    Rest rest = trial_rest(trial, &task);
    trial_free(trial);
    return rest;
}

static Rest rest_of_members(const RefinementTask *task, Discretization plan, Cubature members) {
    if (members.count == 0)
        return rest_of_member(*task, plan, NULL);

    Rest mean = {.is_whole_period = true}, worst = {0};
    for (long k = 0; k < members.count; k++) {
        Rest own = rest_of_member(*task, plan, members.offsets + k * members.keys);
        if (own.drops_target)
            return own;

        mean.infidelity += members.weights[k] * own.infidelity;
        mean.at_end += members.weights[k] * own.at_end;
        mean.energy += members.weights[k] * own.energy;
        mean.time = fmax(mean.time, own.time);
        mean.is_whole_period = mean.is_whole_period && own.is_whole_period;
        worst = own.infidelity >= worst.infidelity ? own : worst;
    }
    return task->problem->optimize.over == OVER_WORST ? worst : mean;
}

Rest rest_on_plan(const RefinementTask *task, Discretization plan, Cubature members) {
    plan.single = false;
    return rest_of_members(task, plan, members);
}

// A finer grid may have been held for less time, and is then expected to reach a lower infidelity.
bool rests_agree(const Rest *coarse, const Rest *fine, Agreement agreement) {
    const double much_shorter = 0.8;
    double a = coarse->infidelity, b = fine->infidelity;
    return fabs(a - b) <= agreement.negligible || fmax(a, b) <= agreement.factor * fmin(a, b) ||
           (fine->time < much_shorter * coarse->time && b < a);
}

RestCheck rest_check(const RefinementTask *task, Discretization plan, Cubature members, const Rest *own,
                     Agreement agreement) {
    Trial *states = trial_or_fail(task, plan, TRY_FOLDING);
    Discretization finer = plan_to_check(task, states, plan);
    trial_free(states);

    // A step that is a little too long for the highest Fourier mode may pass in a ramp, and then blows up in
    // the hold. So the step shrinks as the stable one does.
    double refinement = plan_stable_step(task->problem->physics, &plan, UNSCALED) /
                        plan_stable_step(task->problem->physics, &finer, UNSCALED);
    finer.steps = plan.steps * lrint(fmax(ceil(refinement), 2));

    double steps = (double)finer.steps * (1 + own->time / task->problem->physics->duration);
    finer.single = finer.single && steps <= MAX_STEPS_IN_SINGLE;

    RestCheck check = {rest_of_members(task, finer, members), plan};
    check.agrees = rests_agree(own, &check.finer, agreement);
    if (check.agrees || !problem_leaves_open(task->problem, "step"))
        return check;

    // A shorter step costs less than more points, and is more often what is needed.
    check.plan.steps *= 2;
    Rest halved = rest_on_plan(task, check.plan, members);
    if (!rests_agree(&halved, &check.finer, agreement))
        check.plan = finer;
    check.plan.single = plan.single;
    return check;
}
