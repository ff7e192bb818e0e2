#include "gpe/observables/quadrature.h"

#include "gpe/observables/aliasing.h"

#include <stdlib.h>

// The mean on the grid's points is compared with that on so many shifted copies of them.
enum { SHIFTS = 4 };

typedef struct {
    double of_f, of_magnitude;
} Mean;

// The density is known only on the points, so a Gaussian of the cloud's size stands in for it.
static Mean shifted_mean(const Formula *f, double *variables, const Grid *grid, const Observables *cloud,
                         int dimensions, int axis, double cells) {
    double sum = 0, magnitude = 0, total = 0;
    for (long i = 0; i < grid->size; i++) {
        grid_position(grid, i, variables);
        variables[axis] += cells * grid->dim[grid_dim_of(grid, axis)].spacing;
        double exponent = 0;
        for (int a = 0; a < dimensions; a++)
            exponent += pow((variables[a] - cloud->mean[a]) / cloud->width[a], 2) / 2;

        double density = exp(-exponent), value = formula_at(f, variables);
        sum += density * value;
        magnitude += density * fabs(value);
        total += density;
    }
    return (Mean){sum / total, magnitude / total};
}

static void raise_to_error(const Formula *f, double *variables, const Problem *problem,
                           const Observables *cloud, double error[3]) {
    Grid grid = grid_of(problem, 0);
    int dimensions = problem->physics->dimensions;
    Mean on_points = shifted_mean(f, variables, &grid, cloud, dimensions, 0, 0);
    for (int axis = 0; axis < dimensions; axis++) {
        Mean finer = {0};
        for (int m = 0; m < SHIFTS; m++) {
            Mean shifted =
                shifted_mean(f, variables, &grid, cloud, dimensions, axis, (m + 0.5) / SHIFTS - 0.5);
            finer.of_f += shifted.of_f / SHIFTS;
            finer.of_magnitude += shifted.of_magnitude / SHIFTS;
        }
        error[axis] = fmax(error[axis], fabs(on_points.of_f - finer.of_f) / finer.of_magnitude);
    }
}

void quadrature_error_of_cost(const Problem *problem, End end, const Observables *observed, double error[3]) {
    const Physics *physics = problem->physics;
    const Means *both[] = {&physics->final_cost.means, &physics->running_cost.means};
    double *variables = physics_end_variables(physics, end);
    for (int which = 0; which < 2; which++)
        for (int k = 0; k < both[which]->count; k++) {
            Formula f = formula_open(problem->graph, both[which]->integrands[k]);
            if (formula_can_hide_features(&f))
                raise_to_error(&f, variables, problem, observed, error);
            formula_close(&f);
        }
    free(variables);
}
