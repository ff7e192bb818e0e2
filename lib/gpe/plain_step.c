#include "gpe/plain_step.h"

#include "expr/derive.h"
#include "gpe/well.h"

#include <stdlib.h>

// An expression over hbar, at the middle of step n.
static Field *sample_at_step(const Model *model, const Ramp *ramp, long n, int expression) {
    double *variables = problem_end_variables(model->problem, END_INITIAL);
    ramp_variables(ramp, model->problem, (double)n + 0.5, variables);
    double *values = trap_sample(model->problem, expression, &model->space->grid, variables);

    Field *field = model_real_field(model, values);
    free(values);
    free(variables);
    return field;
}

// out = exp(-i time (V + W(|psi|^2))) in
static void turn(const Model *model, Field *out, const Field *in, const Field *trap, const Field *psi,
                 double time) {
    field_run(model->space, (KernelCall){KERNEL_TURN, .out = out, .a = in, .state = psi, .trap = trap,
                                         .time = time, .local = model->equation.local});
}

void plain_step(const Model *model, const Ramp *ramp, long n, Field *psi) {
    double dt = model->problem->step;
    Field *trap = sample_at_step(model, ramp, n, model->problem->potential);

    turn(model, psi, psi, trap, psi, dt / 2); // psi = exp(-i dt/2 (V + W)) psi
    field_drift(model->space, psi, psi, dt);  // psi = F^-1 exp(-i dt T) F psi
    turn(model, psi, psi, trap, psi, dt / 2); // psi = exp(-i dt/2 (V + W)) psi

    field_free(model->space, trap);
}

// The adjoint of a half phase that started from `psi`. Adds to `sensitivity` what J gains for each unit of V.
static void turn_adjoint(const Model *model, const Field *trap, const Field *psi, Field *chi,
                         Field *sensitivity) {
    Space *space = model->space;
    double tau = model->problem->step / 2;
    Field *s = field_new(space);

    // chi = exp(i tau (V + W)) chi, and s = Im(conj(chi) psi)
    turn(model, chi, chi, trap, psi, -tau);
    field_run(space, (KernelCall){KERNEL_SENSE, .out = s, .a = chi, .b = psi});

    // chi += 2 tau W' s psi, and dJ/dV += tau s
    field_run(space, (KernelCall){KERNEL_RESPOND, .out = chi, .a = s, .b = chi, .state = psi, .time = tau,
                                  .local = model->equation.local});
    field_combine(space, sensitivity, 1, sensitivity, tau, s);

    field_free(space, s);
}

void plain_step_adjoint(const Model *model, const Ramp *ramp, long n, const Field *psi, Field *chi,
                        double *derivative) {
    Problem *problem = model->problem;
    Space *space = model->space;
    double dt = problem->step;
    Field *trap = sample_at_step(model, ramp, n, problem->potential), *drifted = field_new(space),
          *sensitivity = field_new(space);

    // The state that the second half phase started from.
    turn(model, drifted, psi, trap, psi, dt / 2);
    field_drift(space, drifted, drifted, dt);

    // The step's three parts, last first.
    turn_adjoint(model, trap, drifted, chi, sensitivity);
    field_drift(space, chi, chi, -dt);
    turn_adjoint(model, trap, psi, chi, sensitivity);

    // The step's control is the mean of those on its two nodes.
    for (int c = 0; c < ramp->controls; c++) {
        Field *slope = sample_at_step(
            model, ramp, n, graph_derivative(&problem->graph, problem->potential, VARIABLE_CONTROL + c));
        double by_step = creal(field_dot(space, slope, sensitivity));
        derivative[c * (ramp->steps + 1) + n] += by_step / 2;
        derivative[c * (ramp->steps + 1) + n + 1] += by_step / 2;
        field_free(space, slope);
    }

    field_free(space, sensitivity);
    field_free(space, drifted);
    field_free(space, trap);
}
