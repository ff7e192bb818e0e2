#include "task/steering.h"
#include "gpe/warnings.h"

#include <stdlib.h>

static Score evaluate(void *context, const double *x, double *derivative) {
    Steering *s = context;
    Ramp ramp = ramp_new(s->problem);
    vector_copy(ramp_size(&ramp), ramp.values, x);
    Score found = cost_evaluate(&s->cost, &ramp, derivative);
    ramp_free(&ramp);
    bool is_done = s->cost.good_enough > 0 && found.infidelity <= s->cost.good_enough;
    found.cost += h1_penalty(&s->space, s->problem->optimize.gamma, x, is_done ? NULL : derivative);
    return found;
}

static double dot(void *context, const double *u, const double *v) {
    return h1_dot(&((Steering *)context)->space, u, v);
}

static void riesz(void *context, double *derivative) {
    h1_riesz(&((Steering *)context)->space, derivative);
}

static void spread_bounds(Steering *s) {
    const Problem *problem = s->problem;
    bool has_bounds = false;
    for (int c = 0; c < problem->control_count; c++)
        has_bounds = has_bounds || isfinite(problem->controls[c].lowest);
    if (!has_bounds)
        return;

    long size = s->objective.size;
    s->bounds = NEW(double, 2 * size);
    for (long i = 0; i < size; i++) {
        s->bounds[i] = problem->controls[i / (problem->steps + 1)].lowest;
        s->bounds[size + i] = problem->controls[i / (problem->steps + 1)].highest;
    }
    s->objective.lowest = s->bounds;
    s->objective.highest = s->bounds + size;
}

void steering_open(Steering *s, Job *job, bool limited) {
    Problem *problem = &job->problem;
    EvolutionPlan plan = job_evolution_plan(job);
    plan.adjoint = true;
    warn_of_long_step(problem);
    *s = (Steering){
        problem,
        .space = h1_open(problem->control_count, problem->steps, problem->step,
                         limited ? problem->optimize.bandwidth : 0),
        .objective = {ramp_size(&job->ramp), s, evaluate, dot, riesz, .noise = problem->single ? 2e-6 : 0}};
    cost_open(&s->cost, problem, plan);

    // Measured: a gradient takes about as long, for each point and step, as so many multiplications in a dot
    // product.
    const double work_per_point = 150;
    s->objective.work =
        work_per_point * (double)s->cost.evolution.model.space->grid.size * (double)problem->steps;
    s->objective.chain_length = s->space.harmonics ? 0 : problem->steps + 1;
    if (limited)
        spread_bounds(s);
}

void steering_close(Steering *steering) {
    free(steering->bounds);
    h1_close(&steering->space);
    cost_close(&steering->cost);
}
