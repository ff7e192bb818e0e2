// On an axial grid the pair of equations is a band matrix, small enough to factor exactly. The unknowns go by
// the point along the axis, then f and h, then the radius.
//
// LAPACK's band solver exchanges rows, which doubles the band, and with the reference BLAS it is several
// times slower. Here no rows are exchanged; if that costs digits, BiCGSTAB makes them up.
#include "gpe/bdg/preconditioner.h"

#include "base/core/vector.h"
#include "base/system/memory_limit.h"

#include <stdlib.h>

typedef struct {
    Preconditioner base;
    const Sector *sector;
    double sign;           // of sigma
    long size, reach;      // the band has `reach` entries on each side of the diagonal
    double *lower, *upper; // [row][entry], with the diagonal first in `upper`
    double *unknowns;
} Band;

// The place of a sector's point among the unknowns; part 0 is f, and part 1 is h.
static long place_of(const Sector *sector, long point, int part) {
    long radii = sector->count[DIM_RADIUS];
    return (2 * (point / radii) + part) * radii + point % radii;
}

// Sets a row of the matrix, whose diagonal entry is at diagonal[0].
static void fill_row(const Sector *sector, double sigma, long point, int part, double *diagonal) {
    long radii = sector->count[DIM_RADIUS], along = point / radii, radius = point % radii;
    double a = sqrt(fabs(sigma));
    vector_add(radii, diagonal - radius, 1, sector->bdg->radial_kinetic + radius * radii);
    diagonal[0] += sector->diagonal[point] + (part ? 0 : sector->exchange[point]);
    diagonal[part ? -radii : radii] = part ? -sigma / a : -a;

    for (int d = -STENCIL_REACH; d <= STENCIL_REACH; d++) {
        Image image = sector->neighbours[DIM_ALONG][along + d + STENCIL_REACH];
        if (d != 0 && labs(image.index - along) <= STENCIL_REACH)
            diagonal[2 * radii * (image.index - along)] += image.sign * sector->weights[DIM_ALONG][abs(d)];
    }
}

// Gaussian elimination, one row at a time. The inverse of each pivot takes its place.
static void factor(Band *band, double sigma) {
    const Sector *sector = band->sector;
    long reach = band->reach, radii = sector->count[DIM_RADIUS];
    double *row = NEW(double, 2 * reach + 1);
    for (long i = 0; i < band->size; i++) {
        vector_scale(2 * reach + 1, row, 0, row);
        fill_row(sector, sigma, i / (2 * radii) * radii + i % radii, (int)(i / radii % 2), row + reach);
        for (long k = i < reach ? reach - i : 0; k < reach; k++) {
            const double *pivot_row = band->upper + (i - reach + k) * (reach + 1);
            row[k] *= pivot_row[0];
            vector_add(reach, row + k + 1, -row[k], pivot_row + 1);
        }

        row[reach] = 1 / (row[reach] != 0 ? row[reach] : sqrt(fabs(sigma)));
        vector_copy(reach, band->lower + i * reach, row);
        vector_copy(reach + 1, band->upper + i * (reach + 1), row + reach);
    }
    free(row);
}

// With L+ and L- exchanged, (h, sign f) solves the same equations, for the right-hand sides exchanged
// likewise.
static void apply(const Preconditioner *self, const double *pair, double *out) {
    const Band *band = (const Band *)self;
    long size = band->sector->size, reach = band->reach;
    double *x = band->unknowns + reach, factors[2] = {1, self->is_transposed ? band->sign : 1};
    for (int part = 0; part < 2; part++)
        for (long i = 0; i < size; i++)
            x[place_of(band->sector, i, part)] =
                factors[part] * pair[(part ^ self->is_transposed) * size + i];

    for (long i = 0; i < band->size; i++)
        x[i] -= vector_dot(reach, band->lower + i * reach, x + i - reach);
    for (long i = band->size - 1; i >= 0; i--) {
        const double *row = band->upper + i * (reach + 1);
        x[i] = (x[i] - vector_dot(reach, row + 1, x + i + 1)) * row[0];
    }

    for (int part = 0; part < 2; part++)
        for (long i = 0; i < size; i++)
            out[(part ^ self->is_transposed) * size + i] = factors[part] * x[place_of(band->sector, i, part)];
}

static void destroy(Preconditioner *self) {
    Band *band = (Band *)self;
    free(band->lower);
    free(band->upper);
    free(band->unknowns);
    free(band);
}

Preconditioner *preconditioner_band(const Sector *sector, double sigma) {
    long size = 2 * sector->size,
         reach = 2L * sector->count[DIM_RADIUS] * (sector->count[DIM_ALONG] > 1 ? STENCIL_REACH : 1);
    memory_require(2.0 * sizeof(double) * (double)size * (double)reach, "the modes' band matrix",
                   "use fewer grid.points");

    Band *band = NEW(Band, 1);
    *band = (Band){.base = {apply, destroy},
                   .sector = sector,
                   .sign = copysign(1, sigma),
                   .size = size,
                   .reach = reach,
                   .lower = NEW(double, (size * reach)),
                   .upper = NEW(double, (size * (reach + 1))),
                   .unknowns = NEW(double, size + 2 * reach)};
    factor(band, sigma);
    return &band->base;
}
