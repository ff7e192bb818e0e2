#include "gpe/bdg/sector.h"

#include "base/system/threads.h"

#include "base/core/vector.h"

#include <assert.h>
#include <stdlib.h>

static Image image_of(const Sector *sector, int s, int whole_index) {
    return parity_image(sector->parity[s], sector->bdg->grid.dim[s].count, whole_index);
}

static void open_dim(Sector *sector, int s, Parity parity) {
    const Grid *grid = &sector->bdg->grid;
    int points = grid->dim[s].count;
    sector->parity[s] = parity;
    sector->count[s] = parity == PARITY_NONE ? points : points / 2 + parity;
    sector->first[s] = parity == PARITY_NONE ? 0 : points / 2 + (parity == PARITY_ODD);
    sector->neighbours[s] = ARENA_NEW(&sector->arena, Image, sector->count[s] + 2 * STENCIL_REACH);
    for (int m = 0; m < sector->count[s] + 2 * STENCIL_REACH; m++)
        sector->neighbours[s][m] = image_of(sector, s, sector->first[s] + m - STENCIL_REACH);

    if (grid->dim[s].axis >= 0 && !dim_is_folded(&grid->dim[s]))
        for (int d = 0; d <= STENCIL_REACH; d++)
            sector->weights[s][d] = -grid->dispersion * stencil_weights[d] / pow(grid->dim[s].spacing, 2);
}

void sector_open(Sector *sector, const BdgOperator *bdg, const Parity parity[3]) {
    assert(bdg->grid.stencil);
    *sector = (Sector){.bdg = bdg, .size = 1};
    for (int s = 2; s >= 0; s--) {
        open_dim(sector, s, parity[s]);
        sector->stride[s] = sector->size;
        sector->size *= sector->count[s];
    }

    double **arrays[] = {&sector->multiplicity, &sector->phi, &sector->exchange, &sector->diagonal};
    for (int a = 0; a < COUNT_OF(arrays); a++)
        *arrays[a] = ARENA_NEW(&sector->arena, double, sector->size);
    sector->places = ARENA_NEW(&sector->arena, long, sector->size);

    for (long i = 0; i < sector->size; i++) {
        long whole = 0;
        sector->multiplicity[i] = 1;
        for (int s = 0; s < 3; s++) {
            int points = bdg->grid.dim[s].count;
            long j = (sector->first[s] + i / sector->stride[s] % sector->count[s]) % points;
            whole = whole * points + j;
            sector->multiplicity[i] *= parity[s] != PARITY_NONE && j != 0 && 2 * j != points ? 2 : 1;
            sector->diagonal[i] += sector->weights[s][0];
        }
        sector->places[i] = whole;
        sector->phi[i] = bdg->phi[whole];
        sector->exchange[i] = bdg->exchange[whole];
        sector->diagonal[i] += bdg->trap[whole] + bdg->mean_field[whole];
    }
}

void sector_close(Sector *sector) {
    arena_free(&sector->arena);
}

void sector_expand(const Sector *sector, const double *kept, double *whole, long stride) {
    const StorageAxis *dim = sector->bdg->grid.dim;
    Image *inner = NEW(Image, dim[2].count);
    for (int k = 0; k < dim[2].count; k++)
        inner[k] = image_of(sector, 2, k);

    for (int i = 0; i < dim[0].count; i++)
        for (int j = 0; j < dim[1].count; j++) {
            Image a = image_of(sector, 0, i), b = image_of(sector, 1, j);
            const double *row = kept + a.index * sector->stride[0] + b.index * sector->stride[1];
            for (int k = 0; k < dim[2].count; k++, whole += stride)
                *whole = a.sign * b.sign * inner[k].sign * row[inner[k].index];
        }
    free(inner);
}

double sector_dot(const Sector *sector, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (long i = 0; i < sector->size; i++)
        sum += sector->multiplicity[i] * a[i] * b[i];
    return sum;
}

int sector_threads(const Sector *sector) {
    enum { MIN_POINTS = 10000 }; // on fewer, starting the threads costs more than they save
    return sector->size > MIN_POINTS ? threads_now(threads_max()) : 1;
}

int sector_weak_dim(const Sector *sector) {
    int weakest = 2;
    for (int s = 1; s >= 0; s--)
        if (sector->weights[s][0] > 0 && sector->weights[s][0] <= sector->weights[weakest][0])
            weakest = s;
    return weakest;
}

// Adds the six neighbours along a storage axis, given as six rows.
static inline void add_neighbours(long length, const double *const rows[6], const double weights[6],
                                  double *restrict out) {
#pragma omp simd
    for (long k = 0; k < length; k++)
        out[k] += weights[0] * rows[0][k] + weights[1] * rows[1][k] + weights[2] * rows[2][k] +
                  weights[3] * rows[3][k] + weights[4] * rows[4][k] + weights[5] * rows[5][k];
}

static void add_kinetic(const Sector *sector, const double *in, long row, double *padded, double *out) {
    long length = sector->count[2], position[2] = {row / sector->count[1], row % sector->count[1]};
    const double *own = in + row * length;
    for (long k = 0; k < length; k++)
        padded[k + STENCIL_REACH] = own[k];

    for (long ghost = 0; ghost < 2L * STENCIL_REACH; ghost++) {
        long k = ghost < STENCIL_REACH ? ghost : length + ghost;
        padded[k] = sector->neighbours[2][k].sign * own[sector->neighbours[2][k].index];
    }

    for (int s = 0; s < 3; s++) {
        const double *rows[6];
        double weights[6];
        for (int n = 0; n < 6; n++) {
            int d = n < STENCIL_REACH ? n - STENCIL_REACH : n - STENCIL_REACH + 1;
            Image image = s < 2 ? sector->neighbours[s][position[s] + d + STENCIL_REACH] : (Image){0, 1};
            rows[n] =
                s < 2 ? own + (image.index - position[s]) * sector->stride[s] : padded + STENCIL_REACH + d;
            weights[n] = image.sign * sector->weights[s][abs(d)];
        }
        if (sector->weights[s][0] > 0)
            add_neighbours(length, rows, weights, out + row * length);
    }

    const double *radial = sector->bdg->radial_kinetic;
    for (long k = 0; k < length && radial; k++)
        vector_add(length, out + row * length, own[k], radial + k * length);
}

void sector_add_dipoles(const Sector *sector, const double *in, double *out) {
    const BdgOperator *bdg = sector->bdg;
    if (!bdg->hamiltonian.dipoles)
        return;

    double *whole = NEW(double, bdg->grid.size);
    sector_expand(sector, in, whole, 1);
    for (long i = 0; i < bdg->grid.size; i++)
        whole[i] *= bdg->phi[i];
    bdg_dipolar_potential(bdg, whole);
    for (long i = 0; i < sector->size; i++)
        out[i] += 2 * sector->phi[i] * whole[sector->places[i]];
    free(whole);
}

void sector_apply(const Sector *sector, BdgBlock which, const double *in, double coupling,
                  const double *other, double *out) {
    long length = sector->count[2];
    double exchange_factor = which == L_PLUS;
    other = other ? other : in;
#pragma omp parallel num_threads(sector_threads(sector))
    {
        double *padded = NEW(double, length + 2L * STENCIL_REACH);
#pragma omp for schedule(static)
        for (long row = 0; row < sector->size / length; row++) {
#pragma omp simd
            for (long i = row * length; i < (row + 1) * length; i++)
                out[i] = (sector->diagonal[i] + exchange_factor * sector->exchange[i]) * in[i] +
                         coupling * other[i];
            add_kinetic(sector, in, row, padded, out);
        }
        free(padded);
    }
    if (which == L_PLUS)
        sector_add_dipoles(sector, in, out);
}
