#include "driver/autogrid/extent.h"

#include <stdlib.h>
#include <string.h>

// The index in a tail of a point, or of a Fourier mode, of one axis.
static int place_in(const StorageAxis *dim, TailKind kind, int index) {
    if (dim->radial)
        return index;
    if (kind == TAIL_SPECTRUM)
        return dim_periods(dim, index);
    if (dim_is_mirrored(dim))
        return 2 * index < dim->count ? 2 * index : 2 * (dim->count - index) - 1;
    return kind == TAIL_ABOVE ? index : dim->count - 1 - index;
}

static Tail tail_new(Arena *arena, const StorageAxis *dim, TailKind kind) {
    int count = kind == TAIL_SPECTRUM && !dim_is_folded(dim) ? dim->count / 2 + 1 : dim->count;
    Tail tail = {count, ARENA_NEW(arena, double, count), ARENA_NEW(arena, double, count)};
    double first = dim_is_mirrored(dim) ? 0.5 : (kind == TAIL_BELOW) - 0.5 * dim->points;
    for (int j = 0; j < count; j++)
        tail.distance[j] =
            kind == TAIL_SPECTRUM ? 2 * PI * j / (dim->points * dim->spacing) : (first + j) * dim->spacing;
    for (int j = 0; j < count && dim->radial; j++)
        tail.distance[j] = kind == TAIL_SPECTRUM ? 2 * dim->radial->hankel.wave_number[j] / dim_length(dim)
                                                 : dim_position(dim, j);
    return tail;
}

Extents extents_new(const Grid *grid) {
    Extents extents = {0};
    for (const StorageAxis *dim = grid->dim; dim < grid->dim + 3; dim++)
        for (TailKind kind = 0; kind < TAIL_COUNT && dim->axis >= 0; kind++)
            extents.tails[dim->axis][kind] = tail_new(&extents.arena, dim, kind);

    // Both axes across share the tails of the radius.
    if (grid_is_axial(grid))
        memcpy(extents.tails[grid->dim[DIM_ANGLE].axis], extents.tails[grid->dim[DIM_RADIUS].axis],
               sizeof *extents.tails);
    return extents;
}

// The fractions of |values|^2 by the index along each storage axis, one axis after the other. Release with
// free().
static double *marginals_of(Space *space, const Field *field) {
    const StorageAxis *dim = space->grid.dim;
    double complex *values = field_download(space, field), *value = values;
    int count = dim[0].count + dim[1].count + dim[2].count;
    double *fractions = NEW(double, count), *second = fractions + dim[0].count,
           *third = second + dim[1].count, total = 0;

    for (int i = 0; i < dim[0].count; i++)
        for (int j = 0; j < dim[1].count; j++) {
            double row = 0;
            for (int k = 0; k < dim[2].count; k++, value++) {
                double density = creal(*value) * creal(*value) + cimag(*value) * cimag(*value);
                third[k] += density;
                row += density;
            }
            fractions[i] += row;
            second[j] += row;
            total += row;
        }

    for (int k = 0; k < count; k++)
        fractions[k] /= total;
    free(values);
    return fractions;
}

// A mirrored point stands for both sides of its axis, and a radius for those of two axes.
static void raise_tail(Tail *tail, const StorageAxis *dim, TailKind kind, const double *fractions) {
    double *ordered = NEW(double, tail->count), beyond = 0;
    int sharing = (dim_is_folded(dim) && kind != TAIL_SPECTRUM ? 2 : 1) * (dim->radial ? 2 : 1);
    for (int j = 0; j < dim->count; j++)
        ordered[place_in(dim, kind, j)] += fractions[j] / sharing;
    for (int j = tail->count - 1; j >= 0; j--) {
        beyond += ordered[j];
        tail->fraction[j] = fmax(tail->fraction[j], beyond);
    }
    free(ordered);
}

void extents_add(Extents *extents, Space *space, const Field *psi, Field *work) {
    space->backend->transform(space, work, psi, true);
    double *in_space = marginals_of(space, psi), *in_waves = marginals_of(space, work);
    long first = 0;
    for (const StorageAxis *dim = space->grid.dim; dim < space->grid.dim + 3; first += dim++->count)
        for (TailKind kind = 0; kind < TAIL_COUNT && dim->axis >= 0 && dim->kind != AXIS_KIND_ANGULAR; kind++)
            raise_tail(&extents->tails[dim->axis][kind], dim, kind,
                       (kind == TAIL_SPECTRUM ? in_waves : in_space) + first);
    free(in_waves);
    free(in_space);
}

// Between two points, a tail falls exponentially.
double tail_reach(const Tail *tail, double fraction) {
    int j = tail->count - 1;
    while (j > 0 && tail->fraction[j] <= fraction)
        j--;

    double cell = tail->count > 1 ? tail->distance[1] - tail->distance[0] : 0;
    double fall = j + 1 < tail->count ? log(tail->fraction[j] / fmax(tail->fraction[j + 1], 1e-300)) : 0;
    return tail->distance[j] +
           cell * (fall > 0 ? fmin(fmax(log(tail->fraction[j] / fraction) / fall, 0), 1) - 0.5 : 0.5);
}

// The end is the last 1/32 of a box. It is twice that in a spectrum, which may have a zero on its very last
// point, and has long gaps in a lattice.
double tail_at_end(const Tail *tail, TailKind kind) {
    int last = kind == TAIL_SPECTRUM ? 2 + tail->count / 16 : 1 + tail->count / 32;
    return tail->fraction[tail->count > last ? tail->count - last : tail->count - 1];
}

// The periodic box flattens the very end of a tail, so its slope is taken some way inside.
double tail_extrapolated(const Tail *tail, TailKind kind, double fraction) {
    const double inside = 10; // the slope starts where the fraction is so many times that at the end
    const double span = 100;  // and is taken over this factor
    const double bulk = 0.03; // a larger fraction is no longer a tail
    double outer = inside * tail_at_end(tail, kind), inner = span * outer;
    if (inner > bulk)
        return INFINITY;
    double reach = tail_reach(tail, outer);
    return reach + (reach - tail_reach(tail, inner)) * log(outer / fraction) / log(span);
}
