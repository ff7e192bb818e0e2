// The starting points from which the solver seeks a stationary state.
#include "gpe/stationary/solver.h"

#include <stdlib.h>

// Twice the level below which a fiftieth of the box lies, to a factor of two. It does not depend on the
// height of any walls.
static double low_level(const Grid *grid, const double complex *trap) {
    enum { FRACTION_OF_BOX = 50 };
    double level = 0;
    for (int s = 0; s < 3; s++)
        level += grid->dim[s].axis < 0 ? 0 : grid_kinetic(grid, s, 1);

    for (long below = 0; FRACTION_OF_BOX * below < grid->size && isfinite(level); level *= 2) {
        below = 0;
        for (long i = 0; i < grid->size; i++)
            below += creal(trap[i]) < level;
    }
    return level;
}

// A sine along the axis on which the state is odd. Along the others, a weak envelope gives a soliton its
// place in a flat trap.
static const double *envelope(Arena *arena, const StationarySolver *solver, const TensorGrid *tensor_grid,
                              int s) {
    const double weak = 0.2; // the envelope's modulation
    const StorageAxis *dim = &solver->hamiltonian.space->grid.dim[s];
    double *factors = ARENA_NEW(arena, double, dim->count);
    for (int j = 0; j < dim->count; j++) {
        double angle = 2 * PI * (tensor_grid->position[s][j] - dim->centre) / dim_length(dim);
        factors[j] = dim->axis < 0 ? 1 : s == solver->odd_dim ? sin(angle) : 1 + weak * cos(angle);
    }
    return factors;
}

// Broad, and largest where the trap is lowest: (1 + V / 4 level)^-4.
static void first_shape(const StationarySolver *solver, Field *phi) {
    Arena arena = {0};
    Space *space = solver->hamiltonian.space;
    TensorGrid tensor_grid = grid_as_tensor(&arena, &space->grid);
    const double *along[3] = {envelope(&arena, solver, &tensor_grid, 0),
                              envelope(&arena, solver, &tensor_grid, 1),
                              envelope(&arena, solver, &tensor_grid, 2)};
    double complex *values = field_download(space, solver->trap), *value = values;
    double level = low_level(&space->grid, values);

    for (int i = 0; i < tensor_grid.count[0]; i++)
        for (int j = 0; j < tensor_grid.count[1]; j++)
            for (int k = 0; k < tensor_grid.count[2]; k++, value++) {
                double height = 1 + creal(*value) / (4 * level);
                *value = along[0][i] * along[1][j] * along[2][k] /
                         (height * height * height * height * sqrt(grid_density_factor(&space->grid, k)));
            }

    field_upload(space, phi, values);
    solver_constrain(solver, phi);
    free(values);
    arena_free(&arena);
}

// The relative asymmetry of the trial state, and the part of the energy scale by which it must end lower.
static const double TILT = 0.1, MIN_GAIN = 1e-8;

// Attractive atoms may gather in one well of a symmetric trap, and a symmetric start would never see that.
static Convergence try_broken_symmetry(StationarySolver *solver, Field *phi, Convergence symmetric,
                                       Field *work) {
    Space *space = solver->hamiltonian.space;
    Observables observed = hamiltonian_observe(&solver->hamiltonian, phi, solver->trap, work);
    double complex *values = field_download(space, phi);

    for (long i = 0; i < space->grid.size; i++) {
        double position[3] = {0};
        grid_position(&space->grid, i, position);
        for (int axis = 0; axis < solver->hamiltonian.problem->physics->dimensions; axis++)
            values[i] *=
                1 + TILT * tanh((position[axis] - observed.mean[axis]) / observed.width[axis]) / (axis + 1);
    }

    Field *other = field_new(space);
    field_upload(space, other, values);
    free(values);
    solver_constrain(solver, other);
    solve_by_cg(solver, other);

    Observables other_observed = hamiltonian_observe(&solver->hamiltonian, other, solver->trap, work);
    bool lower =
        observables_energy(&other_observed) < observables_energy(&observed) - MIN_GAIN * symmetric.scale;
    if (lower)
        field_copy(space, phi, other);

    field_free(space, other);
    return lower ? solver_run(solver, phi) : symmetric;
}

// A Gaussian of these widths about the trap's lowest point; or about the box's centre, if it is no higher.
static void droplet_shape(const StationarySolver *solver, const double widths[3], Field *phi) {
    Space *space = solver->hamiltonian.space;
    const Problem *problem = solver->hamiltonian.problem;
    const Physics *physics = problem->physics;
    double complex *values = field_download(space, solver->trap);
    double centre[3] = {problem->grid.centre[0], problem->grid.centre[1], problem->grid.centre[2]},
           lowest = INFINITY, nearest = INFINITY;
    for (long i = 0; i < space->grid.size && !solver->is_level; i++) {
        double position[3] = {0}, distance = 0;
        grid_position(&space->grid, i, position);
        for (int a = 0; a < physics->dimensions; a++)
            distance += pow(position[a] - problem->grid.centre[a], 2);
        if (creal(values[i]) < lowest || (creal(values[i]) == lowest && distance < nearest)) {
            lowest = creal(values[i]);
            nearest = distance;
            for (int a = 0; a < physics->dimensions; a++)
                centre[a] = grid_folded(&space->grid) >> a & 1 ? problem->grid.centre[a] : position[a];
        }
    }

    for (long i = 0; i < space->grid.size; i++) {
        double position[3] = {0}, exponent = 0;
        grid_position(&space->grid, i, position);
        for (int a = 0; a < 3 && a < physics->dimensions; a++)
            exponent -= pow((position[a] - centre[a]) / widths[a], 2) / 2;
        values[i] = exp(exponent) / sqrt(grid_density_factor(&space->grid, i));
    }
    field_upload(space, phi, values);
    field_normalize(space, phi);
    free(values);
}

// Quantum fluctuations can make a droplet stable as well as the broad cloud, and a search that starts from
// one never finds the other.
static Convergence try_droplet(StationarySolver *solver, Field *phi, Convergence broad,
                               const double widths[3], Field *work) {
    const double same_overlap = 0.99; // states that overlap more are the same
    Space *space = solver->hamiltonian.space;
    Field *droplet = field_new(space);
    droplet_shape(solver, widths, droplet);
    Convergence dense = solver_run(solver, droplet);

    Observables own = hamiltonian_observe(&solver->hamiltonian, droplet, solver->trap, work),
                other = hamiltonian_observe(&solver->hamiltonian, phi, solver->trap, work);
    double lead = observables_energy(&other) - observables_energy(&own);
    bool is_other = dense.converged && cabs(field_dot(space, droplet, phi)) < same_overlap;
    solver->gap_to_other_state = is_other && broad.converged ? fabs(lead) : 0;
    if (dense.converged && (!broad.converged || (is_other && lead > 0))) {
        field_copy(space, phi, droplet);
        broad = dense;
    }
    field_free(space, droplet);
    return broad;
}

// The lowest state has no node but the one that it is asked to have. Between wells that do not tunnel, the
// solver can end with either sign, and the energy cannot tell.
static Convergence remove_nodes(StationarySolver *solver, Field *phi, Convergence convergence) {
    const double ringing = 1e-2; // of the largest value: what a coarse grid may leave of the other sign
    Space *space = solver->hamiltonian.space;
    const Grid *grid = &space->grid;
    double complex *values = field_download(space, phi);
    double least = 0, most = 0;
    for (long i = 0; i < grid->size; i++) {
        bool is_mirrored = solver->odd_dim >= 0 &&
                           2 * grid_index(grid, solver->odd_dim, i) < grid->dim[solver->odd_dim].count;
        double sign = is_mirrored ? -1 : 1;
        least = fmin(least, sign * creal(values[i]));
        most = fmax(most, sign * creal(values[i]));
        values[i] = sign * fabs(creal(values[i]));
    }

    if (fmin(most, -least) > ringing * fmax(most, -least)) {
        field_upload(space, phi, values);
        solver_constrain(solver, phi);
        convergence = solver_run(solver, phi);
    }
    free(values);
    return convergence;
}

// The ideal gas is only a start. Some of the broad first shape is mixed back in, since that has the envelope
// that places a soliton.
static const double IDEAL_GAS_TOLERANCE = 1e-2, BROAD_ADMIXTURE = 0.05;

Convergence solver_run_from_scratch(StationarySolver *solver, Field *phi, Field *work) {
    first_shape(solver, phi);
    if (!equation_attracts(solver->hamiltonian.equation))
        return remove_nodes(solver, phi, solver_run(solver, phi));

    // Without a trap, a broad cloud is held only by the box.
    double widths[3];
    bool may_be_droplet = solver->hamiltonian.equation.local.lhy > 0 && solver->odd_dim < 0 &&
                          equation_binds(solver->hamiltonian.problem, widths);
    if (may_be_droplet && solver->is_level) {
        droplet_shape(solver, widths, phi);
        return solver_run(solver, phi);
    }

    // Attractive atoms are at best metastable, so they must start wider than they end: from the ideal gas.
    StationarySolver ideal = *solver;
    ideal.hamiltonian.equation = equation_with_fraction(solver->hamiltonian.equation, 0);
    ideal.tolerance = IDEAL_GAS_TOLERANCE;
    field_copy(solver->hamiltonian.space, work, phi);
    solve_by_cg(&ideal, phi);
    field_combine(solver->hamiltonian.space, phi, 1, phi, BROAD_ADMIXTURE, work);
    solver_constrain(solver, phi);
    Convergence convergence = solver_run(solver, phi);
    if (may_be_droplet)
        convergence = try_droplet(solver, phi, convergence, widths, work);
    bool may_break_symmetry =
        !solver->hamiltonian.problem->ground.is_exploratory && !grid_folded(&solver->hamiltonian.space->grid);
    if (convergence.converged && may_break_symmetry)
        return try_broken_symmetry(solver, phi, convergence, work);
    return convergence;
}
