#include "gpe/deviation.h"

#include <stdlib.h>

// A straight line is fitted under a sine window, so that the modes' own wobble of the phase averages out.
double deviation_phase_rate(const double *t, const double *phase, long count, double mu) {
    double weight = 0, mean_t = 0, mean_drift = 0, square = 0, product = 0, drift = 0;
    for (long k = 0; k < count && count > 1; k++) {
        if (k > 0)
            drift += remainder(phase[k] - phase[k - 1] + mu * (t[k] - t[k - 1]), 2 * PI);
        double s = (t[k] - t[0]) / (t[count - 1] - t[0]), w = pow(sin(PI * s), 2) + 1e-9;
        weight += w;
        mean_t += w * s;
        mean_drift += w * drift;
        square += w * s * s;
        product += w * s * drift;
    }
    if (count < 2)
        return mu;
    return mu - (weight * product - mean_t * mean_drift) / (weight * square - mean_t * mean_t) /
                    (t[count - 1] - t[0]);
}

Surroundings surroundings_open(Problem *problem, const Backend *backend, const double complex *target) {
    Surroundings s = {model_open(problem, backend, grid_of(problem, 0), 4, 4)};
    double floor;
    s.target = model_import(&s.model, target);
    s.delta = field_new(s.model.space);
    s.work = field_new(s.model.space);
    s.trap = model_holding_trap(&s.model, END_TARGET, s.target, s.work, &floor);
    Observables seen = model_observe(&s.model, s.target, s.trap, s.work);
    s.mu = observables_mu(&seen);
    return s;
}

void surroundings_close(Surroundings *s) {
    Field *fields[] = {s->target, s->trap, s->delta, s->work};
    for (int f = 0; f < COUNT_OF(fields); f++)
        field_free(s->model.space, fields[f]);
    model_close(&s->model);
}

double deviation_energy(Surroundings *s, const double complex *delta) {
    Space *space = s->model.space;
    space->backend->upload(space, s->delta, delta);
    model_hamiltonian(&s->model, s->work, s->delta, s->trap, s->target, s->mu);
    double compression = field_run(space, (KernelCall){KERNEL_ARC, .a = s->target, .b = s->delta}).of[3];
    return (creal(field_dot(space, s->delta, s->work)) + 2 * s->model.coupling * compression) *
           problem_cell_volume(s->model.problem);
}

double deviation_population(const Problem *problem, const double complex *delta, const double *u,
                            const double *v) {
    double complex amplitude = 0;
    for (long i = 0; i < problem_grid_size(problem); i++)
        amplitude += u[i] * delta[i] - v[i] * conj(delta[i]);
    return pow(cabs(amplitude) * problem_cell_volume(problem), 2);
}
