#include "gpe/trap/well.h"

#include "gpe/trap/periodic.h"
#include "model/equation/equation.h"
#include "model/problem/trap.h"

#include <stdlib.h>

// A well downhill with less than this fraction of the deepest one's depth is ignored: it is often an artefact
// of the grid.
static const double NEGLIGIBLE_DEPTH = 0.1;

// The sites of a lattice lie at all heights, but have at least this fraction of the deepest one's depth.
static const double LIKE_DEPTH = 0.7;

// V is capped at this multiple of the grid's largest kinetic energy. No state enters a wall this high, and a
// higher one only magnifies rounding.
static const double HIGHEST_WALL = 1e4;

static Failure *sample_into(const Problem *problem, int potential, const Grid *grid, double *variables,
                            double *values) {
    grid_sample(grid, problem->graph, potential, variables, values);
    for (long i = 0; i < grid->size; i++) {
        values[i] /= problem->physics->hbar;
        if (!isfinite(values[i])) {
            grid_position(grid, i, variables);
            return trap_not_finite(problem, potential, variables);
        }
    }
    return NULL;
}

double *trap_sample(const Problem *problem, int potential, const Grid *grid, double *variables) {
    double *values = NEW(double, grid->size);
    fail_on(sample_into(problem, potential, grid, variables, values));
    return values;
}

Failure *trap_check_finite(const Problem *problem, int potential, const Grid *grid, double *variables) {
    double *values = NEW(double, grid->size);
    Failure *failure = sample_into(problem, potential, grid, variables, values);
    free(values);
    return failure;
}

bool trap_is_finite(const Problem *problem, int potential, const Grid *grid, double *variables) {
    double *values = NEW(double, grid->size);
    grid_sample(grid, problem->graph, potential, variables, values);
    bool finite = true;
    for (long i = 0; i < grid->size; i++)
        finite = finite && isfinite(values[i] / problem->physics->hbar);
    free(values);
    return finite;
}

static long lowest_point(const double *values, long size) {
    long lowest = 0;
    for (long i = 1; i < size; i++)
        lowest = values[i] < values[lowest] ? i : lowest;
    return lowest;
}

// Marks the wells that can hold the atoms, and returns the one among them that reaches lowest.
static const Basin *choose_basins(const Watershed *watershed, double mu, bool *holds) {
    const Basin *deepest = &watershed->basins[watershed->deepest], *home = deepest;
    for (int b = 0; b < watershed->count; b++) {
        const Basin *basin = &watershed->basins[b];
        bool is_negligible = basin->escape_energy < deepest->floor &&
                             basin->escape_energy - basin->floor <
                                 NEGLIGIBLE_DEPTH * (deepest->escape_energy - deepest->floor);
        // The zero-point energy can lift mu over a barrier that the box has cut. So a well is given up only
        // if it also lies downhill.
        bool is_downhill = basin->escape_energy < (deepest->floor + deepest->escape_energy) / 2;
        bool is_shallower =
            basin->escape_energy - basin->floor < LIKE_DEPTH * (deepest->escape_energy - deepest->floor);
        holds[b] = !is_negligible && (basin->escape_energy > mu || !is_downhill || !is_shallower);
        if (holds[b] && basin->floor < home->floor)
            home = basin;
    }

    return home;
}

static void raise_to_escape_energy(Well *well, const Grid *grid, const Watershed *watershed, double mu,
                                   bool raises) {
    bool *holds = NEW(bool, watershed->count);
    const Basin *home = choose_basins(watershed, mu, holds);
    well->escape_energy = home->escape_energy;
    well->has_lower_slope = raises && well->trap[well->lowest] < home->floor;

    for (int b = 0; b < watershed->count; b++)
        well->basins += holds[b];
    for (long i = 0; i < grid->size && raises; i++)
        if (well->trap[i] < home->escape_energy &&
            (watershed->basin_of[i] == NO_BASIN || !holds[watershed->basin_of[i]])) {
            well->trap[i] = home->escape_energy;
            well->is_raised = true;
        }
    free(holds);
}

// `line` has the indices of the points along one line of the grid, from the inside to the box's edge.
static void close_last_site(Well *well, const long *line, int count) {
    enum { MIN_BARRIERS = 2 }; // fewer are no lattice
    int barriers = 0, last = 0;
    for (int j = 1; j + 1 < count; j++)
        if (well->trap[line[j]] > well->trap[line[j - 1]] && well->trap[line[j]] >= well->trap[line[j + 1]]) {
            barriers++;
            last = j;
        }

    // A site whose outer wall rises half way to the barrier is a true one, and may hold atoms.
    double barrier = well->trap[line[last]], bottom = barrier;
    for (int j = last; j < count; j++)
        bottom = fmin(bottom, well->trap[line[j]]);
    if (barriers < MIN_BARRIERS || well->trap[line[count - 1]] >= (bottom + barrier) / 2)
        return;
    for (int j = last; j < count; j++)
        well->trap[line[j]] = fmax(well->trap[line[j]], barrier);
    well->is_raised = true;
}

// The periodic box joins the two sites of a lattice that its edges cut, and the wide well that this makes can
// hold a lower state than any true site. So V stays at the height of the last barrier from there to the edge.
static void close_cut_sites(Well *well, const Grid *grid) {
    for (int s = 0; s < 3; s++) {
        const StorageAxis *dim = &grid->dim[s];
        if (dim->axis < 0 || well->periodic >> dim->axis & 1)
            continue;

        int sides = dim_is_folded(dim) ? 1 : 2, half = dim->count / sides;
        long *line = NEW(long, half), stride = grid_stride(grid, s);
        for (long start = 0; start < grid->size; start++)
            for (int side = 0; side < sides && grid_index(grid, s, start) == 0; side++) {
                for (int j = 0; j < half; j++)
                    line[j] =
                        start + stride * dim_index_in_order(dim, side ? half - 1 - j : dim->count - half + j);
                close_last_site(well, line, half);
            }
        free(line);
    }
}

static Well well_of(const Problem *problem, int potential, const Grid *grid, double *variables, double mu,
                    bool raises) {
    Well well = {trap_sample(problem, potential, grid, variables), .escape_energy = INFINITY};
    well.lowest = lowest_point(well.trap, grid->size);
    grid_position(grid, well.lowest, variables);
    well.periodic = axes_without_edge(problem, potential, variables);

    Watershed watershed = watershed_of(grid, well.periodic, well.trap);
    if (watershed.count > 0)
        raise_to_escape_energy(&well, grid, &watershed, mu, raises);
    arena_free(&watershed.arena);
    if (raises) {
        close_cut_sites(&well, grid);
        well.lowest = lowest_point(well.trap, grid->size); // the lowest site may have been closed
    }

    // The interaction's part of mu is largest with all atoms on one point.
    double wall = HIGHEST_WALL * grid_max_kinetic(grid) +
                  fabs(local_potential(equation_of(problem, grid_point_volume(grid)).local, 1));
    well.floor = well.trap[well.lowest];
    for (long i = 0; i < grid->size; i++)
        well.trap[i] = well.trap[i] - well.floor < wall ? well.trap[i] - well.floor : wall;
    return well;
}

Well well_find(const Problem *problem, int potential, const Grid *grid, double *variables, double mu) {
    return well_of(problem, potential, grid, variables, mu, true);
}

Well well_as_written(const Problem *problem, End end, const Grid *grid) {
    double *variables = physics_end_variables(problem->physics, end);
    Well well = well_of(problem, problem->physics->state[end].potential, grid, variables, -INFINITY, false);
    free(variables);
    return well;
}

Well well_at_end(const Problem *problem, End end, const Grid *grid, double mu) {
    double *variables = physics_end_variables(problem->physics, end);
    Well well = well_find(problem, problem->physics->state[end].potential, grid, variables, mu);
    free(variables);
    return well;
}
