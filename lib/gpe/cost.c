#include "gpe/cost.h"

#include <string.h>

void cost_open(Cost *cost, Problem *problem, EvolutionPlan plan) {
    *cost = (Cost){0};
    plan.takes_means = problem->optimize.running_cost.means.count > 0;
    if (plan.adjoint)
        cost->adjoint = adjoint_plan(problem, &plan, equation_is_reversible(equation_of(problem, 1)));
    evolution_open(&cost->evolution, problem, plan);
    cost->final = final_cost_open(&cost->evolution);
    cost->running = running_cost_open(&cost->evolution);
}

void cost_close(Cost *cost) {
    running_cost_close(&cost->running);
    final_cost_close(&cost->final);
    adjoint_close(&cost->adjoint, &cost->evolution);
    evolution_close(&cost->evolution);
    arena_free(&cost->arena);
}

// A step's slope counts for both its nodes, so the first entry that is not finite starts the step at fault.
static const char *describe_infinite_slope(Cost *cost, const Ramp *ramp, long entry) {
    const Problem *problem = cost->evolution.model.problem;
    const char *name = problem->controls[entry / (ramp->steps + 1)].name;
    double t = ((double)(entry % (ramp->steps + 1)) + 0.5) * problem->step;
    double value = (ramp->values[entry] + ramp->values[entry + 1]) / 2;
    return arena_format(
        &cost->arena,
        "V or the cost has an infinite slope in the control %s at t = %g, where %s = %g, so the gradient is "
        "NaN; make the root itself the control, or add a little under it, as in sqrt(%s + 1e-4)",
        name, t, name, value, name);
}

Score cost_evaluate(Cost *cost, const Ramp *ramp, double *derivative) {
    const Score failed = {NAN, NAN};
    Evolution *e = &cost->evolution;
    if (!derivative)
        evolution_start(e, ramp);
    if (!(derivative ? adjoint_forward(&cost->adjoint, e, ramp)
                     : sweep_forward(e, ramp, 0, ramp->steps, NO_TAPE)))
        return failed;

    evolution_fetch(e);
    Score found = final_cost_of(&cost->final, ramp);
    found.cost += running_cost_of(&cost->running, ramp, NULL);
    cost->is_undefined = !isfinite(found.cost) && isfinite(field_norm(e->model.space, e->psi));
    if (!derivative || !isfinite(found.cost))
        return found;
    if (cost->good_enough > 0 && found.infidelity <= cost->good_enough) {
        memset(derivative, 0, ramp_size(ramp) * sizeof *derivative);
        return found;
    }

    if (!adjoint_backward(&cost->adjoint, e, ramp, e->work, derivative))
        return failed;
    running_cost_of(&cost->running, ramp, derivative);
    for (int c = 0; c < ramp->controls; c++)
        derivative[c * (ramp->steps + 1) + ramp->steps] += cost->final.by_last_control[c];
    for (long i = 0; i < ramp_size(ramp); i++)
        if (!isfinite(derivative[i])) {
            cost->infinite_slope = describe_infinite_slope(cost, ramp, i);
            return failed;
        }
    return found;
}

void cost_fail(Cost *cost, const Ramp *ramp) {
    if (cost->is_undefined)
        fail_run("the cost is not finite for this control; look for a division by zero, or the root or "
                 "logarithm of a negative number, in optimize.cost and optimize.running_cost");
    if (cost->infinite_slope)
        fail_run("%s", cost->infinite_slope);
    evolution_fail(&cost->evolution, ramp, 0, ramp->steps);
}
