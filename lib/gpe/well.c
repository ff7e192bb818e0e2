#include "gpe/well.h"

#include "equation/equation.h"
#include "gpe/periodic.h"
#include "problem/trap.h"

#include <stdlib.h>

// A well downhill with less than this share of the deepest one's depth is a puddle, often of the grid's
// making.
static const double PUDDLE_DEPTH = 0.1;

// In units of the grid's fastest wave. No state enters a wall this high, and a higher one only magnifies
// rounding.
static const double HIGHEST_WALL = 1e4;

double *trap_sample(const Problem *problem, int potential, const Grid *grid, double *variables) {
    double *values = NEW(double, grid->size);
    grid_sample(grid, problem->graph, potential, variables, values);
    for (long i = 0; i < grid->size; i++) {
        values[i] /= problem->hbar;
        if (isfinite(values[i]))
            continue;
        grid_position(grid, i, variables);
        trap_fail_not_finite(problem, potential, variables);
    }
    return values;
}

bool trap_is_finite(const Problem *problem, int potential, const Grid *grid, double *variables) {
    double *values = NEW(double, grid->size);
    grid_sample(grid, problem->graph, potential, variables, values);
    bool finite = true;
    for (long i = 0; i < grid->size; i++)
        finite = finite && isfinite(values[i] / problem->hbar);
    free(values);
    return finite;
}

void trap_require_finite(const Problem *problem, int potential, const Grid *grid, double *variables) {
    free(trap_sample(problem, potential, grid, variables));
}

static long lowest_point(const double *values, long size) {
    long lowest = 0;
    for (long i = 1; i < size; i++)
        lowest = values[i] < values[lowest] ? i : lowest;
    return lowest;
}

// Marks the wells that can hold the atoms, and returns the one among them that reaches lowest.
static const Basin *choose_basins(const Flood *flood, double mu, bool *holds) {
    const Basin *deepest = &flood->basins[flood->deepest], *home = deepest;
    for (int b = 0; b < flood->count; b++) {
        const Basin *basin = &flood->basins[b];
        bool is_puddle = basin->rim < deepest->floor &&
                         basin->rim - basin->floor < PUDDLE_DEPTH * (deepest->rim - deepest->floor);
        // The zero-point energy can lift mu over a rim that the box has cut. So a well is given up only if it
        // also lies downhill.
        bool is_downhill = basin->rim < (deepest->floor + deepest->rim) / 2;
        holds[b] = !is_puddle && (basin->rim > mu || !is_downhill);
        if (holds[b] && basin->floor < home->floor)
            home = basin;
    }

    return home;
}

static void raise_to_rim(Well *well, const Grid *grid, const Flood *flood, double mu) {
    bool *holds = NEW(bool, flood->count);
    const Basin *home = choose_basins(flood, mu, holds);
    well->rim = home->rim;
    well->lowest = home->lowest;

    for (int b = 0; b < flood->count; b++)
        well->basins += holds[b];
    for (long i = 0; i < grid->size; i++)
        if (well->trap[i] < home->rim && (flood->basin_of[i] == NO_BASIN || !holds[flood->basin_of[i]]))
            well->trap[i] = home->rim;
    free(holds);
}

Well well_find(const Problem *problem, int potential, const Grid *grid, double *variables, double mu) {
    Well well = {trap_sample(problem, potential, grid, variables), .rim = INFINITY};
    well.lowest = lowest_point(well.trap, grid->size);
    grid_position(grid, well.lowest, variables);
    well.periodic = periodicity_of(problem, potential, variables).periodic;

    Flood flood = flood_fill(grid, well.periodic, well.trap);
    if (flood.count > 0)
        raise_to_rim(&well, grid, &flood, mu);
    arena_free(&flood.arena);

    // The interaction's part of mu is largest with all atoms on one point.
    double wall = HIGHEST_WALL * grid_fastest(grid) +
                  fabs(local_potential(equation_of(problem, grid_point_volume(grid)).local, 1));
    well.floor = well.trap[well.lowest];
    for (long i = 0; i < grid->size; i++)
        well.trap[i] = well.trap[i] - well.floor < wall ? well.trap[i] - well.floor : wall;
    return well;
}

Well well_at_end(const Problem *problem, End end, const Grid *grid, double mu) {
    double *variables = problem_end_variables(problem, end);
    Well well = well_find(problem, problem->state[end].potential, grid, variables, mu);
    free(variables);
    return well;
}
