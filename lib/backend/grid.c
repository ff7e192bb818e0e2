#include "backend/grid.h"

#include "backend/kernel.h"

#include <stdlib.h>
#include <string.h>

const double stencil_weights[4] = {-49.0 / 18, 3.0 / 2, -3.0 / 20, 1.0 / 90};

Grid grid_of(const Problem *problem, unsigned folded) {
    static const int axes[3][3] = {{-1, -1, 0}, {0, -1, 1}, {0, 1, 2}};
    Grid grid = {.size = 1, .dispersion = problem->hbar / (2 * problem->mass)};
    for (int s = 0; s < 3; s++) {
        int axis = axes[problem->dimensions - 1][s], points = axis < 0 ? 1 : problem->points[axis];
        bool fold = axis >= 0 && folded >> axis & 1;
        grid.slot[s] = (Slot){axis,
                              points,
                              fold ? points / 2 : points,
                              fold,
                              axis < 0 ? 1 : problem->box[axis] / points,
                              axis < 0 ? 0 : problem->centre[axis]};
        grid.size *= grid.slot[s].count;
    }
    return grid;
}

int grid_slot_of(const Grid *grid, int axis) {
    return grid->slot[0].axis == axis ? 0 : grid->slot[1].axis == axis ? 1 : 2;
}

double grid_point_volume(const Grid *grid) {
    double volume = 1;
    for (int s = 0; s < 3; s++)
        volume *= grid->slot[s].spacing * (grid->slot[s].folded ? 2 : 1);
    return volume;
}

// From the centre of the box.
static double slot_position(const Slot *slot, int j) {
    if (slot->folded)
        return fmin(2 * j + 0.5, slot->points - 2 * j - 0.5) * slot->spacing;
    return slot->axis < 0 ? 0 : (j - 0.5 * slot->points) * slot->spacing;
}

void grid_position(const Grid *grid, long i, double *position) {
    for (int s = 0; s < 3; s++)
        if (grid->slot[s].axis >= 0)
            position[grid->slot[s].axis] =
                grid->slot[s].centre +
                slot_position(&grid->slot[s], (int)(i / grid_stride(grid, s) % grid->slot[s].count));
}

double grid_kinetic(const Grid *grid, int slot, int periods) {
    double angle = 2 * PI * periods / grid->slot[slot].points, square = angle * angle;
    if (grid->stencil) {
        square = 0;
        for (int k = 1; k < 4; k++)
            square += 4 * stencil_weights[k] * pow(sin(k * angle / 2), 2);
    }
    return grid->dispersion * square / pow(grid->slot[slot].spacing, 2);
}

unsigned grid_folded(const Grid *grid) {
    unsigned folded = 0;
    for (int s = 0; s < 3; s++)
        if (grid->slot[s].folded)
            folded |= 1U << grid->slot[s].axis;
    return folded;
}

double grid_slowest(const Grid *grid) {
    double slowest = INFINITY;
    for (int s = 0; s < 3; s++)
        if (grid->slot[s].axis >= 0)
            slowest = fmin(slowest, grid_kinetic(grid, s, 1));
    return slowest;
}

double grid_fastest(const Grid *grid) {
    double fastest = 0;
    for (int s = 0; s < 3; s++)
        fastest += grid_kinetic(grid, s, grid->slot[s].points / 2);
    return fastest;
}

static int periods_at(const Slot *slot, int k) {
    return slot->folded || 2 * k <= slot->count ? k : slot->count - k;
}

void grid_kinetic_factors(const Grid *grid, int slot, double step, double complex *a, double complex *b) {
    const Slot *line = &grid->slot[slot];
    int n = line->count;
    for (int k = 0; k < n; k++) {
        double complex own = cexp(-I * step * grid_kinetic(grid, slot, periods_at(line, k))) / n;
        double complex partner =
            cexp(-I * step * grid_kinetic(grid, slot, periods_at(line, (n - k) % n))) / n;
        a[k] = (own + partner) / 2;
        b[k] = cexp(I * PI * k / n) * (own - partner) / 2;
    }
}

double *grid_axis_table(const Grid *grid, int slot) {
    const Slot *line = &grid->slot[slot];
    double(*table)[AXIS_COLUMNS] = memory_new(line->count, sizeof *table);
    for (int j = 0; j < line->count && line->axis >= 0; j++) {
        double position = slot_position(line, j),
               cells_from_edge = 0.5 * line->points - fabs(position) / line->spacing;
        table[j][AXIS_POSITION] = position;
        table[j][AXIS_KINETIC] = grid_kinetic(grid, slot, periods_at(line, j));
        table[j][AXIS_COS] = cos(PI * j / (2 * line->count));
        table[j][AXIS_SIN] = sin(PI * j / (2 * line->count));
        // The outermost cell on each side, scaled to stand for the outer 1/32 of the half box.
        table[j][AXIS_EDGE] = fmin(fmax(1.5 - cells_from_edge, 0), 1) * line->points / 64;
        // The top fifth of the wave numbers; at least two of them, since a spectrum may have a zero on one.
        table[j][AXIS_HIGH] =
            periods_at(line, j) >= fmin(0.4 * line->points, fmax(0.5 * line->points - 2, 1));
    }
    return table[0];
}

void grid_sample(const Grid *grid, const Graph *graph, int root, unsigned slots, double *variables,
                 double *out) {
    int count, *nodes = graph_needed(graph, &root, 1, &count), *inner = NEW(int, count), inner_count = 0;
    for (int i = 0; i < count; i++)
        if (graph->nodes[nodes[i]].depends >> grid->slot[2].axis & 1)
            inner[inner_count++] = nodes[i];
    double *values = NEW(double, graph->count);
    int n[3], j[3];
    for (int s = 0; s < 3; s++)
        n[s] = slots >> s & 1 ? grid->slot[s].count : 1;
    for (j[0] = 0; j[0] < n[0]; j[0]++)
        for (j[1] = 0; j[1] < n[1]; j[1]++)
            for (j[2] = 0; j[2] < n[2]; j[2]++) {
                for (int s = j[2] ? 2 : 0; s < 3; s++)
                    if (grid->slot[s].axis >= 0)
                        variables[grid->slot[s].axis] =
                            grid->slot[s].centre + slot_position(&grid->slot[s], j[s]);
                graph_evaluate(graph, j[2] ? inner : nodes, j[2] ? inner_count : count, variables, values);
                *out++ = values[root];
            }
    free(values);
    free(inner);
    free(nodes);
}

// The weight of a sample m + 1/2 cells away: the Dirichlet kernel, without the Nyquist wave, which vanishes
// on the kept points.
static double *half_cell_weights(int points) {
    double *weight = NEW(double, points);
    for (int m = 0; m < points; m++)
        weight[m] = (m % 2 ? -1 : 1) / (points * tan(PI * (m + 0.5) / points));
    return weight;
}

static double complex *transfer_slot(const Slot *slot, bool unfold, long outer, long inner,
                                     const double complex *in) {
    int points = slot->points, from = unfold ? slot->count : points, to = unfold ? points : slot->count;
    double *weight = half_cell_weights(points), *row = NEW(double, from);
    double complex *out = NEW(double complex, outer *to *inner);
    for (int t = 0; t < to; t++) {
        for (int f = 0; f < from; f++) {
            int whole = unfold ? t : f, kept = unfold ? f : t;
            row[f] = (weight[(2 * kept - whole + points + points / 2) % points] +
                      weight[(2 * kept + whole + points / 2) % points]) *
                     (unfold ? 1 : 0.5);
        }
        for (long o = 0; o < outer; o++)
            for (int f = 0; f < from; f++)
                for (long i = 0; i < inner; i++)
                    out[(o * to + t) * inner + i] += row[f] * in[(o * from + f) * inner + i];
    }
    free(row);
    free(weight);
    return out;
}

// The inner slot is the slowest to work on, so its turn comes while the array is smallest.
static double complex *transfer(const Grid *grid, const double complex *in, bool unfold) {
    long n[3];
    for (int s = 0; s < 3; s++)
        n[s] = unfold ? grid->slot[s].count : grid->slot[s].points;
    double complex *data =
        memcpy(NEW(double complex, n[0] * n[1] * n[2]), in, n[0] * n[1] * n[2] * sizeof *in);
    for (int turn = 0; turn < 3; turn++) {
        int s = unfold ? 2 - turn : turn;
        if (!grid->slot[s].folded)
            continue;
        long outer = (s > 0 ? n[0] : 1) * (s > 1 ? n[1] : 1), inner = (s < 1 ? n[1] : 1) * (s < 2 ? n[2] : 1);
        double complex *next = transfer_slot(&grid->slot[s], unfold, outer, inner, data);
        n[s] = unfold ? grid->slot[s].points : grid->slot[s].count;
        free(data);
        data = next;
    }
    return data;
}

double complex *grid_fold(const Grid *grid, const double complex *whole) {
    return transfer(grid, whole, false);
}

double complex *grid_unfold(const Grid *grid, const double complex *kept) {
    return transfer(grid, kept, true);
}
