#include "gpe/trap_shape.h"

#include "expr/gravity.h"
#include "gpe/landscape.h"
#include "gpe/rim.h"
#include "gpe/well.h"

#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

// In cells. The curvature is taken over both widths: a true one is the same, a cusp's grows and a flat
// floor's fades.
static const double WIDE = 0.08, NARROW = 0.02;

// Drops the axes that have no curvature of their own, and divides by the mass.
static void measure_curvature(const Problem *problem, const Landscape *landscape, TrapShape *shape,
                              double curvature[3][3]) {
    double wide[3][3];
    bool is_true[3];
    landscape_curvature(landscape, NARROW, curvature);
    landscape_curvature(landscape, WIDE, wide);
    for (int a = 0; a < problem->dimensions; a++) {
        double rounding = 1e-13 * fabs(shape->floor) / (NARROW * NARROW);
        shape->has_cusp[a] = curvature[a][a] > 1.2 * wide[a][a] + rounding;
        is_true[a] = !shape->has_cusp[a] && curvature[a][a] > 0.8 * wide[a][a];
    }

    for (int a = 0; a < problem->dimensions; a++)
        for (int b = 0; b < problem->dimensions; b++)
            curvature[a][b] *=
                (is_true[a] && is_true[b]) / (landscape->cell[a] * landscape->cell[b] * problem->mass);
}

static void find_frequencies(const Problem *problem, const Landscape *landscape, TrapShape *shape) {
    int n = problem->dimensions;
    double matrix[3][3] = {{0}}, squares[3];
    measure_curvature(problem, landscape, shape, matrix);
    double coupled = fabs(matrix[0][1]) + fabs(matrix[0][2]) + fabs(matrix[1][2]);
    if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', n, matrix[0], 3, squares) != 0)
        return; // V is not finite right beside its minimum
    double largest = fmax(fabs(squares[0]), fabs(squares[n - 1]));
    shape->tilted = coupled > 1e-4 * largest;

    // Each principal axis, now a row of the matrix, takes the nearest of x, y and z that is still free.
    bool taken[3] = {false};
    for (int k = n - 1; k >= 0; k--) {
        int nearest = -1;
        for (int axis = 0; axis < n; axis++)
            if (!taken[axis] && (nearest < 0 || fabs(matrix[k][axis]) > fabs(matrix[k][nearest])))
                nearest = axis;
        taken[nearest] = true;
        shape->omega[nearest] = squares[k] > 1e-6 * largest ? sqrt(squares[k]) : 0;
    }
}

int trap_without_gravity(Problem *problem, End end) {
    int potential = problem->state[end].potential, force = graph_linear_part(problem->graph, potential);
    return graph_is_constant(problem->graph, force) ? -1
                                                    : graph_binary(problem->graph, OP_SUB, potential, force);
}

// `variables` starts at the minimum.
static void find_sag(Problem *problem, End end, const Grid *grid, double *variables, TrapShape *shape) {
    enum { FURTHEST_CELLS = 400 };
    int weightless = trap_without_gravity(problem, end);
    if (weightless < 0)
        return;

    Landscape landscape = landscape_open(problem, weightless, variables, grid);
    landscape_find_minimum(&landscape, FURTHEST_CELLS);
    shape->sags = true;
    for (int axis = 0; axis < problem->dimensions; axis++) {
        double cells = (shape->minimum[axis] - variables[axis]) / landscape.cell[axis];
        shape->sag[axis] = fabs(cells) < 1e-4 ? 0 : cells * landscape.cell[axis];
        shape->sags = shape->sags && fabs(cells) < FURTHEST_CELLS - 1;
    }
    landscape_close(&landscape);
}

TrapShape trap_shape(Problem *problem, End end) {
    int potential = problem->state[end].potential;
    Grid grid = grid_of(problem, 0);
    Well well = well_at_end(problem, end, &grid, -INFINITY);
    TrapShape shape = {.has_well = isfinite(well.rim),
                       .is_periodic = well.periodic + 1 == 1U << problem->dimensions,
                       .depth = INFINITY};
    free(well.trap);

    double *variables = problem_end_variables(problem, end);
    grid_position(&grid, well.lowest, variables);
    Landscape landscape = landscape_open(problem, potential, variables, &grid);
    landscape_find_minimum(&landscape, shape.has_well || shape.is_periodic ? 8 : 0);
    shape.floor = landscape_height(&landscape);
    for (int axis = 0; axis < problem->dimensions; axis++)
        shape.minimum[axis] = fabs(variables[axis]) < 1e-4 * landscape.cell[axis] ? 0 : variables[axis];
    find_frequencies(problem, &landscape, &shape);
    landscape_close(&landscape);

    if (shape.has_well) {
        Rim rim = rim_find(problem, potential, variables, ANY_RIM);
        shape.depth = (rim.has_well ? rim.level : problem->hbar * well.rim) - shape.floor;
        find_sag(problem, end, &grid, variables, &shape);
    }
    free(variables);
    return shape;
}

bool trap_is_off(const Problem *problem, End end) {
    Grid grid = grid_of(problem, 0);
    double *variables = problem_end_variables(problem, end);
    double *trap = trap_sample(problem, problem->state[end].potential, &grid, variables);
    bool is_level = true;
    for (long i = 1; i < grid.size; i++)
        is_level = is_level && trap[i] == trap[0];
    free(trap);
    free(variables);
    return is_level;
}
