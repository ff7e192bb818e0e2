#include "gpe/plain_step.h"

#include "expr/derive.h"
#include "gpe/well.h"

#include <stdlib.h>

// An expression over hbar, at the middle of the step, on the points of a window.
static Field *sample(const PlainStep *step, const Window *window, int expression) {
    const Problem *problem = step->model->problem;
    Grid grid = window_grid(&step->model->space->grid, window);
    double *variables = problem_end_variables(problem, END_INITIAL);
    ramp_variables(step->ramp, problem, (double)step->n + 0.5, variables);
    double *values = trap_sample(problem, expression, &grid, variables);

    Field *field = model_real_field(step->model, values);
    free(values);
    free(variables);
    return field;
}

// out = exp(-i time (V + W(|psi|^2))) in
static void turn(const PlainStep *step, const Window *window, Field *out, const Field *in, const Field *psi,
                 double time) {
    Field *trap = sample(step, window, step->model->problem->potential);
    field_run(step->model->space,
              (KernelCall){KERNEL_TURN, .out = out, .a = in, .state = psi, .trap = trap, .time = time,
                           .local = window_equation(step->model->equation, window, 1).local});
    field_free(step->model->space, trap);
}

// wave *= exp(-time Gamma) in the absorbing layer; or else, the phase for the jump of the window's P and
// beta, which `time` 1 applies and -1 undoes.
static void absorb_or_kick(const PlainStep *step, KernelKind kind, Field *wave, double time) {
    const Problem *problem = step->model->problem;
    Space *space = step->model->space;
    Window departing = window_departure(problem, step->to, problem->step);
    double *values = NEW(double, space->grid.size);

    for (long i = 0; i < space->grid.size; i++) {
        double position[3];
        grid_position(&space->grid, i, position);
        for (int a = 0; a < problem->dimensions; a++) {
            const WindowAxis *from = &step->from.axis[a];
            double xi = position[a] - problem->centre[a], x = from->centre + from->scale * xi;
            values[i] += kind == KERNEL_DAMP
                             ? equation_absorption(problem, a, xi)
                             : window_phase(problem, &departing.axis[a], x) - window_phase(problem, from, x);
        }
    }

    Field *field = model_real_field(step->model, values);
    field_run(space, (KernelCall){kind, .out = wave, .a = wave, .state = wave, .trap = field, .time = time});
    field_free(space, field);
    free(values);
}

// wave = F^-1 exp(-i time T) F wave
static void drift(const PlainStep *step, Field *wave, double time) {
    double times[3];
    window_kinetic_times(&step->model->space->grid, &step->from, &step->to, time, times);
    field_drift(step->model->space, wave, wave, times);
}

// All of the step but its second half phase.
static void step_to_last_phase(const PlainStep *step, Field *psi) {
    double dt = step->model->problem->step;
    turn(step, &step->from, psi, psi, psi, dt / 2);
    absorb_or_kick(step, KERNEL_TURN, psi, 1);
    absorb_or_kick(step, KERNEL_DAMP, psi, dt / 2);
    drift(step, psi, dt);
    absorb_or_kick(step, KERNEL_DAMP, psi, dt / 2);
}

void plain_step(const PlainStep *step, Field *psi) {
    step_to_last_phase(step, psi);
    turn(step, &step->to, psi, psi, psi, step->model->problem->step / 2);
}

// The step's control is the mean of those on its two nodes. `sensitivity` is dJ/dV at each point.
static void add_derivatives(const PlainStep *step, const Window *window, const Field *sensitivity,
                            double *derivative) {
    Problem *problem = step->model->problem;
    for (int c = 0; c < step->ramp->controls; c++) {
        Field *slope =
            sample(step, window, graph_derivative(problem->graph, problem->potential, VARIABLE_CONTROL + c));
        double by_step = creal(field_dot(step->model->space, slope, sensitivity));
        derivative[c * (step->ramp->steps + 1) + step->n] += by_step / 2;
        derivative[c * (step->ramp->steps + 1) + step->n + 1] += by_step / 2;
        field_free(step->model->space, slope);
    }
}

// The adjoint of a half phase that started from `psi`.
static void turn_adjoint(const PlainStep *step, const Window *window, const Field *psi, Field *chi,
                         double *derivative) {
    Space *space = step->model->space;
    double tau = step->model->problem->step / 2;
    Field *s = field_new(space);

    // chi = exp(i tau (V + W)) chi, and s = Im(conj(chi) psi)
    turn(step, window, chi, chi, psi, -tau);
    field_run(space, (KernelCall){KERNEL_SENSE, .out = s, .a = chi, .b = psi});

    // chi += 2 tau W' s psi, and dJ/dV = tau s
    field_run(space, (KernelCall){KERNEL_RESPOND, .out = chi, .a = s, .b = chi, .state = psi, .time = tau,
                                  .local = window_equation(step->model->equation, window, 1).local});
    field_scale(space, s, tau, s);
    add_derivatives(step, window, s, derivative);

    field_free(space, s);
}

void plain_step_adjoint(const PlainStep *step, const Field *psi, Field *chi, double *derivative) {
    Space *space = step->model->space;
    double dt = step->model->problem->step;
    Field *drifted = field_new(space);
    field_copy(space, drifted, psi);
    step_to_last_phase(step, drifted);

    // The step's parts, last first.
    turn_adjoint(step, &step->to, drifted, chi, derivative);
    absorb_or_kick(step, KERNEL_DAMP, chi, dt / 2);
    drift(step, chi, -dt);
    absorb_or_kick(step, KERNEL_DAMP, chi, dt / 2);
    absorb_or_kick(step, KERNEL_TURN, chi, -1);
    turn_adjoint(step, &step->from, psi, chi, derivative);

    field_free(space, drifted);
}
