#include "gpe/bdg/slow_modes.h"

#include "base/core/vector.h"

#include <float.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

// The state is stationary to about a tenth of this fraction of its energy, and L- is no more exact.
static const double STATE_ERROR = 1e-9;

// The sum of a L b
static double matrix_element(const Sector *sector, BdgBlock which, const double *a, const double *b) {
    double *image = NEW(double, sector->size);
    sector_apply(sector, which, b, 0, NULL, image);
    double element = sector_dot(sector, a, image);
    free(image);
    return element;
}

// Rayleigh-Ritz: the columns of `right` are the eigenvectors of (h L- h)(f L+ f), and the rows of `left`
// their duals.
static void unmix(const Sector *sector, const SlowPair *pairs, int n, double *right, double *left) {
    Arena arena = {0};
    double *plus = ARENA_NEW(&arena, double, (n * n)), *minus = ARENA_NEW(&arena, double, (n * n)),
           *product = ARENA_NEW(&arena, double, (n * n));
    double *image = ARENA_NEW(&arena, double, sector->size);

    for (int j = 0; j < n; j++) {
        sector_apply(sector, L_PLUS, pairs[j].f, 0, NULL, image);
        for (int i = 0; i < n; i++)
            plus[i * n + j] = sector_dot(sector, pairs[i].f, image);
        sector_apply(sector, L_MINUS, pairs[j].h, 0, NULL, image);
        for (int i = 0; i < n; i++)
            minus[i * n + j] = sector_dot(sector, pairs[i].h, image);
        left[j * n + j] = 1;
    }

    for (int i = 0; i < n; i++)
        for (int k = 0; k < n; k++)
            vector_add(n, product + i * n, minus[i * n + k], plus + k * n);

    double *squares = ARENA_NEW(&arena, double, 2 * n);
    if (LAPACKE_dgeev(LAPACK_ROW_MAJOR, 'N', 'V', n, product, n, squares, squares + n, NULL, n, right, n) !=
            0 ||
        LAPACKE_dgesv(LAPACK_ROW_MAJOR, n, n, arena_copy(&arena, right, n * n, sizeof *right), n,
                      ARENA_NEW(&arena, lapack_int, n), left, n) != 0)
        fail_run("LAPACK could not separate the slowest modes; lower bdg.tolerance, or try the other "
                 "bdg.preconditioner");
    arena_free(&arena);
}

// Sets `energies` to f L+ f and h L- h. One that is within the state's error takes the other's sign, since
// opposite signs would mean an instability.
static void measure_energies(const Sector *sector, const double *f, const double *h, double energies[2]) {
    const BdgOperator *bdg = sector->bdg;
    double norms[2] = {sector_dot(sector, f, f), sector_dot(sector, h, h)};
    double rounding = DBL_EPSILON * (grid_max_kinetic(&bdg->grid) + bdg->scale);
    energies[0] = matrix_element(sector, L_PLUS, f, f);
    energies[1] = matrix_element(sector, L_MINUS, h, h);

    int softer = fabs(energies[1]) / norms[1] <= fabs(energies[0]) / norms[0];
    if (bdg->excitation == 0 && fabs(energies[!softer]) < STATE_ERROR * bdg->scale * norms[!softer])
        energies[!softer] = fabs(energies[!softer]);
    if (fabs(energies[softer]) < STATE_ERROR * bdg->scale * norms[softer])
        energies[softer] = copysign(energies[softer], energies[!softer]);
    for (int k = 0; k < 2; k++)
        energies[k] = copysign(fmax(fabs(energies[k]), rounding * norms[k]), energies[k]);
}

void slow_modes_resolve(const Sector *sector, bool has_phi, const SlowPair *pairs, int count,
                        Eigenmode *modes) {
    long size = sector->size;
    double *right = NEW(double, 2L * count * count), *left = right + (long)count * count,
           *h = NEW(double, size);
    unmix(sector, pairs, count, right, left);

    for (int k = 0; k < count; k++) {
        Eigenmode *mode = &modes[pairs[k].mode];
        double *f = memset(mode->f[0], 0, size * sizeof *f), energies[2];
        memset(h, 0, size * sizeof *h);
        for (int i = 0; i < count; i++) {
            vector_add(size, f, right[i * count + k], pairs[i].f);
            vector_add(size, h, left[k * count + i], pairs[i].h);
        }
        measure_energies(sector, f, h, energies);
        mode->square = energies[0] * energies[1];

        // L+ f = (f L+ f) h. But h was found only up to a multiple of phi, which phi L+ f = phi (L+ - L-) f
        // supplies.
        vector_scale(size, mode->l_plus_f[0], energies[0], h);
        for (long i = 0; i < size; i++)
            h[i] = sector->exchange[i] * f[i] - mode->l_plus_f[0][i];
        sector_add_dipoles(sector, f, h);
        if (has_phi)
            vector_add(size, mode->l_plus_f[0],
                       sector_dot(sector, sector->phi, h) / sector_dot(sector, sector->phi, sector->phi),
                       sector->phi);
    }

    free(h);
    free(right);
}

// The state is even about the axis, and zero beyond the last radius.
static double radial_slope_at(const BdgOperator *bdg, long point) {
    const Grid *grid = &bdg->grid;
    const StorageAxis *dim = &grid->dim[DIM_RADIUS];
    int j = grid_index(grid, DIM_RADIUS, point), inner = j > 0 ? j - 1 : 0;
    double outside = j + 1 < dim->count ? bdg->phi[point + 1] * sqrt(grid_density_factor(grid, j + 1)) : 0,
           inside = bdg->phi[point + inner - j] * sqrt(grid_density_factor(grid, inner));
    double span = dim->spacing + dim_position(dim, j) - (j > 0 ? 1 : -1) * dim_position(dim, inner);
    return (outside - inside) / (span * sqrt(grid_density_factor(grid, j)));
}

// The state's slope along a storage axis, by central differences.
static double slope_at(const BdgOperator *bdg, int s, long point) {
    const Grid *grid = &bdg->grid;
    if (grid->dim[s].radial)
        return radial_slope_at(bdg, point);

    int index = grid_index(grid, s, point), count = grid->dim[s].count;
    long up = (index + 1) % count - index, down = (index + count - 1) % count - index,
         stride = grid_stride(grid, s);
    return (bdg->phi[point + up * stride] - bdg->phi[point + down * stride]) / (2 * grid->dim[s].spacing);
}

// Motions 0 to 2 are the shifts along each storage axis, and 3 to 5 the rotations about it.
static double motion_at(const BdgOperator *bdg, int motion, long point) {
    if (motion < 3)
        return slope_at(bdg, motion, point);

    const Grid *grid = &bdg->grid;
    int a = (motion + 1) % 3, b = (motion + 2) % 3;
    double along_a = dim_position(&grid->dim[a], grid_index(grid, a, point));
    double along_b = dim_position(&grid->dim[b], grid_index(grid, b, point));
    return grid->dim[a].axis < 0 || grid->dim[b].axis < 0
               ? 0
               : along_a * slope_at(bdg, b, point) - along_b * slope_at(bdg, a, point);
}

bool is_rigid_motion(const Sector *sector, const double *f) {
    enum { MOTIONS = 6 };
    const double enough = 0.8; // of f's square; a tunnelling mode has none in these
    const BdgOperator *bdg = sector->bdg;
    long size = bdg->grid.size;
    double *rest = NEW(double, size), *motions = NEW(double, (MOTIONS * size));
    sector_expand(sector, f, rest, 1);

    // Gram-Schmidt: takes from f its part along each motion in turn.
    for (int m = 0; m < MOTIONS; m++) {
        double *motion = motions + m * size;
        for (long i = 0; i < size; i++)
            motion[i] = motion_at(bdg, m, i);
        for (int earlier = 0; earlier < m; earlier++)
            vector_add(size, motion, -vector_dot(size, motion, motions + earlier * size),
                       motions + earlier * size);

        double norm = sqrt(vector_dot(size, motion, motion));
        vector_scale(size, motion, norm > 0 ? 1 / norm : 0, motion);
        vector_add(size, rest, -vector_dot(size, motion, rest), motion);
    }

    bool is_rigid = vector_dot(size, rest, rest) < (1 - enough) * sector_dot(sector, f, f);
    free(motions);
    free(rest);
    return is_rigid;
}
