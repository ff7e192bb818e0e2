#include "gpe/cost.h"

#include "gpe/warnings.h"

#include <string.h>

Cost cost_open(Problem *problem, EvolutionPlan plan) {
    Cost cost = {.evolution = evolution_open(problem, plan)};
    Evolution *e = &cost.evolution;
    warn_of_long_step(problem);
    if (problem->optimize.energy_cost) {
        double floor;
        cost.trap = model_holding_trap(&e->model, END_TARGET, e->target, e->work, &floor);
        Observables seen = model_observe(&e->model, e->target, cost.trap, e->work);
        cost.target_energy = observables_energy(&seen);
        cost.scale = fmax(observables_scale(&seen), 1 / problem->duration);
    }
    return cost;
}

void cost_close(Cost *cost) {
    if (cost->trap)
        field_free(cost->evolution.model.space, cost->trap);
    evolution_close(&cost->evolution);
    arena_free(&cost->arena);
}

// Leaves the cotangent chi, with dJ = Re <chi, d psi>, in `work`. Both costs look at psi scaled to 1, so that
// rounding in the norm does not count.
static CostValue final_cost(Cost *cost) {
    Evolution *e = &cost->evolution;
    Space *space = e->model.space;
    double norm = field_normalize(space, e->psi);
    double complex overlap = field_dot(space, e->target, e->psi);
    CostValue found = {infidelity_of(overlap) / 2, infidelity_of(overlap)};
    if (!cost->trap) {
        field_combine(space, e->work, -overlap / norm, e->target, (1 - found.infidelity) / norm, e->psi);
        return found;
    }
    Observables seen = model_observe(&e->model, e->psi, cost->trap, e->work);
    found.value = (observables_energy(&seen) - cost->target_energy) / cost->scale;
    model_hamiltonian(&e->model, e->work, e->psi, cost->trap, e->psi, observables_mu(&seen));
    field_scale(space, e->work, 2 / (norm * cost->scale), e->work);
    return found;
}

// Rounding can grow on the way back. The gradient is then off by as much.
static void check_return(Cost *cost) {
    Evolution *e = &cost->evolution;
    evolution_fetch(e);
    field_combine(e->model.space, e->psi, 1, e->psi, -1, e->initial);
    double drift = field_norm(e->model.space, e->psi), limit = e->model.problem->single ? 5e-2 : 1e-5;
    if (drift > limit && !(cost->drift > limit))
        warn("run backwards, the state misses its start by %.1e, so the gradient is inexact; lower "
             "grid.step, or "
             "raise optimize.memory so that the states are stored",
             drift);
    cost->drift = fmax(cost->drift, drift);
}

// A step's slope counts for both its nodes, so the first entry that is not finite starts the step at fault.
static const char *describe_infinite_slope(Cost *cost, const Ramp *ramp, long entry) {
    const Problem *problem = cost->evolution.model.problem;
    const char *name = problem->controls[entry / (ramp->steps + 1)].name;
    double t = ((double)(entry % (ramp->steps + 1)) + 0.5) * problem->step;
    double value = (ramp->values[entry] + ramp->values[entry + 1]) / 2;
    return arena_format(
        &cost->arena,
        "V has an infinite slope in the control %s at t = %g, where %s = %g, so the gradient is NaN; "
        "make the root itself the control, or add a little under it, as in sqrt(%s + 1e-4)",
        name, t, name, value, name);
}

CostValue cost_evaluate(Cost *cost, const Ramp *ramp, double *derivative) {
    const CostValue failed = {NAN, NAN};
    Evolution *e = &cost->evolution;
    evolution_load(e, e->initial);
    if (!evolution_advance(e, ramp, 0, ramp->steps, derivative != NULL))
        return failed;
    evolution_fetch(e);
    CostValue found = final_cost(cost);
    if (!derivative || !isfinite(found.value))
        return found;
    memset(derivative, 0, ramp_size(ramp) * sizeof *derivative);
    if (!evolution_retreat(e, ramp, e->work, derivative))
        return failed;
    check_return(cost);
    for (long i = 0; i < ramp_size(ramp); i++)
        if (!isfinite(derivative[i])) {
            cost->infinite_slope = describe_infinite_slope(cost, ramp, i);
            return failed;
        }
    return found;
}

void cost_fail(Cost *cost, const Ramp *ramp) {
    if (cost->infinite_slope)
        fail_run("%s", cost->infinite_slope);
    evolution_fail(&cost->evolution, ramp, 0, ramp->steps);
}
