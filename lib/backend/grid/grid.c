#include "backend/grid/grid.h"

#include "backend/grid/axis_table.h"
#include "base/system/threads.h"

#include <stdlib.h>
#include <string.h>

const double stencil_weights[4] = {-49.0 / 18, 3.0 / 2, -3.0 / 20, 1.0 / 90};

StorageAxis dim_new(AxisKind kind, int axis, int points, double box, double centre) {
    return (StorageAxis){.axis = axis,
                         .points = points,
                         .count = kind == AXIS_KIND_PERIODIC  ? points
                                  : kind == AXIS_KIND_ANGULAR ? 1
                                                              : points / 2,
                         .kind = kind,
                         .spacing = box / points,
                         .centre = centre,
                         .radial = kind == AXIS_KIND_RADIAL ? radial_axis_of(points / 2) : NULL};
}

double dim_weight(const StorageAxis *dim) {
    if (dim->radial)
        return PI * pow(dim_length(dim) / 2, 2) / dim->count;
    return dim->kind == AXIS_KIND_ANGULAR ? 1 : dim->spacing * dim_images(dim);
}

double dim_position(const StorageAxis *dim, int j) {
    if (dim->radial)
        return dim->radial->hankel.points.radius[j] * dim_length(dim) / 2;
    if (dim_is_mirrored(dim))
        return fmin(2 * j + 0.5, dim->points - 2 * j - 0.5) * dim->spacing;
    return dim->axis < 0 || dim->kind == AXIS_KIND_ANGULAR ? 0 : (j - 0.5 * dim->points) * dim->spacing;
}

double dim_kinetic(const StorageAxis *dim, double dispersion, bool stencil, int periods) {
    double angle = 2 * PI * periods / dim->points, square = angle * angle;
    if (stencil) {
        square = 0;
        for (int k = 1; k < 4; k++)
            square += 4 * stencil_weights[k] * pow(sin(k * angle / 2), 2);
    }
    return dispersion * square / pow(dim->spacing, 2);
}

// By the number of dimensions, the axis in each storage axis.
static const int cartesian[3][3] = {{-1, -1, 0}, {0, -1, 1}, {0, 1, 2}};

Grid grid_of(const Problem *problem, unsigned folded) {
    const Physics *physics = problem->physics;

    int along = fold_round_axis(folded);
    const int axial[3] = {(along + 2) % 3, along < physics->dimensions ? along : -1, (along + 1) % 3};
    const int *axes = along < 0 ? cartesian[physics->dimensions - 1] : axial;

    Grid grid = {.size = 1, .dispersion = physics->hbar / (2 * physics->mass)};
    for (int s = 0; s < 3; s++) {
        int axis = axes[s];
        AxisKind kind = axis >= 0 && folded >> axis & 1 ? AXIS_KIND_MIRRORED : AXIS_KIND_PERIODIC;
        if (along >= 0 && s != DIM_ALONG)
            kind = s == DIM_RADIUS ? AXIS_KIND_RADIAL : AXIS_KIND_ANGULAR;
        grid.dim[s] = axis < 0 ? dim_new(kind, axis, 1, 1, 0)
                               : dim_new(kind, axis, problem->grid.points[axis], problem->grid.box[axis],
                                         problem->grid.centre[axis]);
        grid.size *= grid.dim[s].count;
    }
    return grid;
}

Grid grid_with_stencil(const Problem *problem, unsigned folded) {
    int axis = fold_round_axis(folded);
    Grid grid = grid_of(problem, axis < 0 ? 0 : fold_round_about(axis));
    grid.stencil = true;
    return grid;
}

Grid grid_unfolded(const Grid *grid) {
    int dimensions = (grid->dim[0].axis >= 0) + (grid->dim[1].axis >= 0) + 1;
    Grid whole = {.size = 1, .dispersion = grid->dispersion, .stencil = grid->stencil};
    for (int s = 0; s < 3; s++) {
        StorageAxis *dim = &whole.dim[s];
        *dim = grid->dim[grid_dim_of(grid, cartesian[dimensions - 1][s])];
        dim->kind = AXIS_KIND_PERIODIC;
        dim->count = dim->points;
        dim->radial = NULL;
        whole.size *= dim->count;
    }
    return whole;
}

int grid_dim_of(const Grid *grid, int axis) {
    return grid->dim[0].axis == axis ? 0 : grid->dim[1].axis == axis ? 1 : 2;
}

double grid_point_volume(const Grid *grid) {
    double volume = 1;
    for (int s = 0; s < 3; s++)
        volume *= dim_weight(&grid->dim[s]);
    return volume;
}

double grid_density_factor(const Grid *grid, long point) {
    const StorageAxis *dim = &grid->dim[DIM_RADIUS];
    return dim->radial ? PI / (dim->count * dim->radial->hankel.points.area[point % dim->count]) : 1;
}

double *grid_density_factors(const Grid *grid) {
    double *factors = grid_is_axial(grid) ? NEW(double, grid->size) : NULL;
    for (long i = 0; i < grid->size && factors; i++)
        factors[i] = grid_density_factor(grid, i);
    return factors;
}

void grid_share_across(const Grid *grid, double by_dim[3]) {
    if (grid_is_axial(grid))
        by_dim[DIM_ANGLE] = by_dim[DIM_RADIUS] /= 2;
}

void grid_position(const Grid *grid, long i, double *position) {
    for (int s = 0; s < 3; s++)
        if (grid->dim[s].axis >= 0)
            position[grid->dim[s].axis] =
                grid->dim[s].centre +
                dim_position(&grid->dim[s], (int)(i / grid_stride(grid, s) % grid->dim[s].count));
}

double grid_kinetic(const Grid *grid, int dim, int periods) {
    return dim_kinetic(&grid->dim[dim], grid->dispersion, grid->stencil, periods);
}

unsigned grid_folded(const Grid *grid) {
    unsigned folded = grid_is_axial(grid) ? fold_round_about((grid->dim[DIM_ANGLE].axis + 1) % 3) : 0;
    for (int s = 0; s < 3; s++)
        if (dim_is_mirrored(&grid->dim[s]))
            folded |= 1U << grid->dim[s].axis;
    return folded;
}

double grid_min_kinetic(const Grid *grid) {
    double slowest = INFINITY;
    for (int s = 0; s < 3; s++)
        if (grid->dim[s].axis >= 0)
            slowest = fmin(slowest, grid_kinetic(grid, s, 1));
    return slowest;
}

double grid_max_kinetic(const Grid *grid) {
    double fastest = 0;
    for (int s = 0; s < 3; s++)
        fastest += grid_kinetic(grid, s, grid->dim[s].points / 2);
    return fastest;
}

// Modes count as high from so many periods for each point on. The highest has 0.5.
static const double LOWEST_HIGH = 0.4;

double *grid_axis_table(const Grid *grid, int dim) {
    const StorageAxis *line = &grid->dim[dim];
    long n = line->count;
    double *table = NEW(double, (AXIS_COLUMNS * n));
    if (line->axis < 0 || line->kind == AXIS_KIND_ANGULAR)
        return table;

    for (int j = 0; j < n; j++) {
        table[AXIS_POSITION * n + j] = dim_position(line, j);
        table[AXIS_KINETIC * n + j] = grid_kinetic(grid, dim, dim_periods(line, j));
        table[AXIS_COS * n + j] = cos(PI * j / (2.0 * line->count));
        table[AXIS_SIN * n + j] = sin(PI * j / (2.0 * line->count));

        // The outermost cell on each side, scaled to stand for the outer 1/32 of the half box.
        double cells_from_edge = 0.5 * line->points - fabs(dim_position(line, j)) / line->spacing;
        table[AXIS_EDGE * n + j] = fmin(fmax(1.5 - cells_from_edge, 0), 1) * line->points / (2 * EDGE_PARTS);

        // The top fifth of the wave numbers; at least two of them, since a spectrum may have a zero on one.
        table[AXIS_HIGH * n + j] =
            dim_periods(line, j) >= fmin(LOWEST_HIGH * line->points, fmax(0.5 * line->points - 2, 1));
    }

    // The last radius lies a whole cell inside the wall. It counts for both axes across.
    for (int j = 0; j < n && line->radial; j++) {
        table[AXIS_KINETIC * n + j] =
            grid->dispersion * pow(2 * line->radial->hankel.wave_number[j] / dim_length(line), 2);
        table[AXIS_EDGE * n + j] = j == n - 1 ? (double)n / EDGE_PARTS : 0;
    }
    return table;
}

TensorGrid grid_as_tensor(Arena *arena, const Grid *grid) {
    TensorGrid tensor_grid;
    for (int s = 0; s < 3; s++) {
        const StorageAxis *dim = &grid->dim[s];
        double *position = ARENA_NEW(arena, double, dim->count);
        for (int j = 0; j < dim->count; j++)
            position[j] = dim->centre + dim_position(dim, j);
        tensor_grid.count[s] = dim->count;
        tensor_grid.axis[s] = dim->axis;
        tensor_grid.position[s] = position;
    }
    return tensor_grid;
}

void grid_sample(const Grid *grid, const Graph *graph, int root, const double *variables, double *out) {
    enum { MIN_FOR_THREADS = 20000 }; // points; on fewer, starting the threads costs more than they save
    Arena arena = {0};
    TensorGrid tensor_grid = grid_as_tensor(&arena, grid);
    int parts = threads_now(grid->size < MIN_FOR_THREADS ? 1 : threads_max());

#pragma omp parallel for num_threads(parts)
    for (int part = 0; part < parts; part++) {
        TensorGrid slab = tensor_grid;
        int first = tensor_grid.count[0] * part / parts;
        slab.count[0] = tensor_grid.count[0] * (part + 1) / parts - first;
        slab.position[0] += first;
        tensor_grid_sample(&slab, graph, root, ALL_DIMS, variables, out + first * grid_stride(grid, 0));
    }

    arena_free(&arena);
}
