#include "gpe/cost.h"

#include "gpe/warnings.h"

Cost cost_open(Problem *problem, EvolutionPlan plan) {
    Cost cost = {0};
    if (plan.adjoint)
        cost.adjoint = adjoint_plan(problem, &plan, equation_is_reversible(equation_of(problem, 1)));
    cost.evolution = evolution_open(problem, plan);
    Evolution *e = &cost.evolution;
    warn_of_long_step(problem);
    if (problem->optimize.cost == COST_ENERGY) {
        double floor;
        cost.trap = model_holding_trap(&e->model, END_TARGET, e->target, e->work, &floor);
        Observables observed = model_observe(&e->model, e->target, cost.trap, e->work);
        cost.target_energy = observables_energy(&observed);
        cost.scale = fmax(observables_scale(&observed), 1 / problem->duration);
    }
    return cost;
}

void cost_close(Cost *cost) {
    if (cost->trap)
        field_free(cost->evolution.model.space, cost->trap);
    adjoint_close(&cost->adjoint, &cost->evolution);
    evolution_close(&cost->evolution);
    arena_free(&cost->arena);
}

// Leaves the cotangent chi, with dJ = Re <chi, d psi>, in `work`. Both costs look at psi scaled to 1, so that
// rounding in the norm does not count.
static Score final_cost(Cost *cost) {
    Evolution *e = &cost->evolution;
    Space *space = e->model.space;
    double norm = field_normalize(space, e->psi);
    double complex overlap = field_dot(space, e->target, e->psi);
    Score found = {infidelity_of(overlap) / 2, infidelity_of(overlap)};
    if (!cost->trap) {
        field_combine(space, e->work, -overlap / norm, e->target, (1 - found.infidelity) / norm, e->psi);
        return found;
    }

    Observables observed = model_observe(&e->model, e->psi, cost->trap, e->work);
    found.cost = (observables_energy(&observed) - cost->target_energy) / cost->scale;
    model_hamiltonian(&e->model, e->work, e->psi, cost->trap, e->psi, observables_mu(&observed));
    field_scale(space, e->work, 2 / (norm * cost->scale), e->work);
    return found;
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

Score cost_evaluate(Cost *cost, const Ramp *ramp, double *derivative) {
    const Score failed = {NAN, NAN};
    Evolution *e = &cost->evolution;
    evolution_load(e, e->initial);
    if (!(derivative ? adjoint_forward(&cost->adjoint, e, ramp)
                     : evolution_advance(e, ramp, 0, ramp->steps, NO_TAPE)))
        return failed;

    evolution_fetch(e);
    Score found = final_cost(cost);
    if (!derivative || !isfinite(found.cost))
        return found;

    if (!adjoint_backward(&cost->adjoint, e, ramp, e->work, derivative))
        return failed;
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
