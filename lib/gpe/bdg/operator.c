#include "gpe/bdg/operator.h"

#include "base/core/vector.h"
#include "gpe/trap/well.h"
#include "model/problem/trap.h"

#include <stdlib.h>

// By the virial theorem, m omega^2 <x^2> = 2 T_x + E_int along each axis of a harmonic trap.
static double slowest_dipole(const Physics *physics, const Observables *observed) {
    double slowest = INFINITY;
    for (int axis = 0; axis < physics->dimensions; axis++) {
        double variance = pow(observed->width[axis], 2), unit = physics->hbar / physics->mass;
        double energy =
            fmax(2 * observed->axis_kinetic[axis] + fmax(observed->interaction, 0), unit / (4 * variance));
        slowest = fmin(slowest, sqrt(unit * energy / variance));
    }
    return slowest;
}

static void find_parity(Problem *problem, End end, const State *state, BdgOperator *bdg) {
    enum { MIN_POINTS = 8 };       // the stencil must fit on each side
    const double tolerance = 1e-8; // of phi's norm; the state is converged well below this
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (!dim_is_folded(&bdg->grid.dim[grid_dim_of(&bdg->grid, axis)]) && axis_may_fold(problem, axis) &&
            problem->grid.points[axis] >= MIN_POINTS &&
            trap_is_even_at(problem, problem->physics->state[end].potential, axis, end))
            bdg->parity[grid_dim_of(&bdg->grid, axis)] =
                parity_of(problem, (const double *)state->psi, 2, axis, tolerance);
}

static const double *radial_kinetic_of(Arena *arena, const Grid *grid) {
    const StorageAxis *dim = &grid->dim[DIM_RADIUS];
    double *matrix = hankel_laplacian(arena, &dim->radial->hankel, grid->angular_momentum);
    vector_scale((long)dim->count * dim->count, matrix, grid->dispersion / pow(dim_length(dim) / 2, 2),
                 matrix);
    return matrix;
}

// The state on the grid's own points, where the integral of its square is 1.
static void take_state(const Grid *grid, const State *state, double *phi) {
    double complex *kept = grid_fold(grid, state->psi);
    for (long i = 0; i < grid->size; i++)
        phi[i] = creal(kept[i]);
    if (grid_is_axial(grid))
        vector_scale(grid->size, phi, 1 / sqrt(vector_dot(grid->size, phi, phi) * grid_point_volume(grid)),
                     phi);
    free(kept);
}

BdgOperator bdg_operator_of(Arena *arena, Problem *problem, End end, const State *state, unsigned folded) {
    const Physics *physics = problem->physics;
    Grid grid = grid_with_stencil(problem, folded);
    double *phi = ARENA_NEW(arena, double, grid.size), *trap = ARENA_NEW(arena, double, grid.size);
    double *mean_field = ARENA_NEW(arena, double, grid.size), *exchange = ARENA_NEW(arena, double, grid.size);
    BdgOperator bdg = {.grid = grid,
                       .phi = phi,
                       .trap = trap,
                       .mean_field = mean_field,
                       .exchange = exchange,
                       .slowest = slowest_dipole(physics, &state->observed)};

    double mu = observables_mu(&state->observed);
    Well well =
        state->is_raised ? well_at_end(problem, end, &grid, mu) : well_as_written(problem, end, &grid);
    LocalTerm local = equation_of(problem, 1).local;

    take_state(&grid, state, phi);
    for (long i = 0; i < grid.size; i++)
        mean_field[i] = physics->dipolar != 0 ? phi[i] * phi[i] : 0;
    if (physics->dipolar != 0) {
        bdg.hamiltonian = hamiltonian_open(problem, &cpu_backend, grid, 0, 0);
        bdg_dipolar_potential(&bdg, mean_field);
    }

    for (long i = 0; i < grid.size; i++) {
        trap[i] = well.trap[i] + well.floor - mu;

        double n = grid_density_factor(&grid, i) * phi[i] * phi[i];
        mean_field[i] += local_potential(local, n);
        exchange[i] = 2 * n * local_slope(local, n); // the density changes by 2 phi f
        bdg.scale = fmax(bdg.scale, fmax(fabs(mean_field[i]), -trap[i]));
    }

    free(well.trap);

    if (physics->state[end].odd_axis >= 0)
        bdg.excitation = 2 * state->observed.axis_kinetic[physics->state[end].odd_axis];
    find_parity(problem, end, state, &bdg);
    if (grid_is_axial(&grid)) {
        int trap_node = trap_at_end(problem, physics->state[end].potential, end);
        bdg.radial_kinetic = radial_kinetic_of(arena, &grid);
        bdg.is_free_across = !(problem->graph->nodes[trap_node].depends >> grid.dim[DIM_RADIUS].axis & 1);
    }
    return bdg;
}

BdgOperator bdg_operator_of_order(Arena *arena, const BdgOperator *round, int order) {
    BdgOperator bdg = *round;
    bdg.grid.angular_momentum = order;
    bdg.radial_kinetic = radial_kinetic_of(arena, &bdg.grid);
    if (round->hamiltonian.dipoles)
        bdg.hamiltonian = hamiltonian_open(round->hamiltonian.problem, &cpu_backend, bdg.grid, 0, 0);
    return bdg;
}

// If L+ and L- both exceed a positive number, so does omega. The dipoles' kernel lies between -1 and 2.
double bdg_lowest_frequency(const BdgOperator *round, int order) {
    const Grid *grid = &round->grid;
    double dipolar = round->hamiltonian.dipoles ? equation_of(round->hamiltonian.problem, 1).dipolar : 0,
           lowest = INFINITY;
    for (long i = 0; i < grid->size; i++) {
        double radius = dim_position(&grid->dim[DIM_RADIUS], grid_index(grid, DIM_RADIUS, i)),
               n = grid_density_factor(grid, i) * pow(round->phi[i], 2);
        double exchange = fmin(round->exchange[i] + 2 * n * fmin(-dipolar, 2 * dipolar), 0);
        lowest = fmin(lowest, grid->dispersion * pow(order / radius, 2) + round->trap[i] +
                                  round->mean_field[i] + exchange);
    }
    return lowest;
}

void bdg_operator_close(BdgOperator *bdg) {
    if (bdg->hamiltonian.dipoles)
        hamiltonian_close(&bdg->hamiltonian);
}

void bdg_dipolar_potential(const BdgOperator *bdg, double *values) {
    const Hamiltonian *hamiltonian = &bdg->hamiltonian;
    double strength = equation_of(hamiltonian->problem, 1).dipolar;
    double complex *widened = NEW(double complex, bdg->grid.size);
    for (long i = 0; i < bdg->grid.size; i++)
        widened[i] = values[i];

    field_upload(hamiltonian->space, hamiltonian->dipoles->work[0], widened);
    dipoles_convolve(hamiltonian->dipoles, hamiltonian->dipoles->work[0]);
    hamiltonian->space->backend->download(hamiltonian->space, hamiltonian->dipoles->work[0], widened);
    for (long i = 0; i < bdg->grid.size; i++)
        values[i] = strength * creal(widened[i]);
    free(widened);
}
