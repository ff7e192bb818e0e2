#include "backend/grid/radial.h"

#include "base/core/vector.h"
#include "model/equation/axial.h"

#include <assert.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>

// The ring of the point (i, j) of the square; -1 outside the disc.
static int ring_at(const RadialAxis *radial, int i, int j) {
    int n = radial->hankel.points.count, square = (i - n) * (i - n) + (j - n) * (j - n);
    return square < n * n ? radial->ring_of[square] : -1;
}

// Returns the number of points in each ring.
static double *find_rings(Arena *arena, RadialAxis *radial) {
    int n = radial->hankel.points.count;
    double *sizes = ARENA_NEW(arena, double, (n * n)),
           *radii = radial->radii = ARENA_NEW(arena, double, (n * n));
    for (int i = 1 - n; i < n; i++)
        for (int j = 1 - n; j < n; j++)
            if (i * i + j * j < n * n)
                sizes[i * i + j * j]++;

    radial->ring_of = ARENA_NEW(arena, int, (n * n));
    for (int square = 0; square < n * n; square++)
        if (sizes[square] > 0) {
            radii[radial->ring_count] = sqrt(square) / n;
            sizes[radial->ring_count] = sizes[square];
            radial->ring_of[square] = radial->ring_count++;
        }

    radial->modes = disc_modes(arena, 0, n, radii, radial->ring_count);
    return sizes;
}

static RadialAxis radial_axis_new(Arena *arena, int n) {
    RadialAxis radial = {hankel_new(arena, n)};
    const double *sizes = find_rings(arena, &radial);

    double *gram = ARENA_NEW(arena, double, (n * n));
    radial.fit = ARENA_NEW(arena, double, (n * n));
    for (long k = 0; k < n; k++) {
        for (long ring = 0; ring < radial.ring_count; ring++)
            vector_add(n, gram + k * n, sizes[ring] * radial.modes[ring * n + k], radial.modes + ring * n);
        radial.fit[k * n + k] = 1;
    }
    if (LAPACKE_dposv(LAPACK_COL_MAJOR, 'L', n, n, gram, n, radial.fit, n) != 0)
        fail_run("LAPACK cannot fit %d radii to their square; set grid.symmetry = mirror", n);
    return radial;
}

const RadialAxis *radial_axis_of(int count) {
    static Arena arena;
    static RadialAxis known[MAX_RADIAL_POINTS + 1];
    assert(count > 0 && count <= MAX_RADIAL_POINTS);
#pragma omp critical(radial_axes)
    if (!known[count].fit)
        known[count] = radial_axis_new(&arena, count);
    return &known[count];
}

// out[row] = the sum of matrix[row][term] in[term], for lines of complex numbers. Releases `in`.
static double complex *combine_lines(const double *matrix, long row_stride, long term_stride, long rows,
                                     long terms, long length, double complex *in) {
    double complex *out = NEW(double complex, (rows * length));
    for (long row = 0; row < rows; row++)
        for (long term = 0; term < terms; term++)
            vector_add(2 * length, (double *)(out + row * length),
                       matrix[row * row_stride + term * term_stride], (const double *)(in + term * length));
    free(in);
    return out;
}

static double harmonic_at(Harmonic harmonic, double first, double second) {
    if (harmonic.order == 0)
        return 1;
    double angle = harmonic.order * atan2(second, first);
    return sqrt(2) * (harmonic.is_sine ? sin(angle) : cos(angle));
}

void radial_to_square(const RadialAxis *radial, Harmonic harmonic, const double complex *kept,
                      SquareLayout layout, double complex *whole) {
    long n = radial->hankel.points.count, length = layout.length;
    double complex *lines = NEW(double complex, (n * length));
    for (long i = 0; i < n * length; i++)
        lines[i % n * length + i / n] = kept[i];

    Arena arena = {0};
    int order = harmonic.order, modes = hankel_mode_count(&radial->hankel, order);
    const double *on_radii = order ? hankel_modes(&arena, &radial->hankel, order) : radial->hankel.matrix,
                 *on_rings = order ? disc_modes(&arena, order, modes, radial->radii, radial->ring_count)
                                   : radial->modes;
    lines = combine_lines(on_radii, 1, modes, modes, n, length, lines);
    lines = combine_lines(on_rings, modes, 1, radial->ring_count, modes, length, lines);
    arena_free(&arena);

    for (int i = 0; i < 2 * n; i++)
        for (int j = 0; j < 2 * n; j++) {
            int ring = ring_at(radial, i, j);
            double complex *line = whole + i * layout.across[0] + j * layout.across[1];
            double factor = harmonic_at(harmonic, (double)(i - n), (double)(j - n));
            for (long k = 0; k < length && ring >= 0; k++)
                line[k * layout.along] = factor * lines[ring * length + k];
        }
    free(lines);
}

void radial_from_square(const RadialAxis *radial, const double complex *whole, SquareLayout layout,
                        double complex *kept) {
    long n = radial->hankel.points.count, length = layout.length;
    double complex *lines = NEW(double complex, (radial->ring_count * length));
    for (int i = 0; i < 2 * n; i++)
        for (int j = 0; j < 2 * n; j++) {
            int ring = ring_at(radial, i, j);
            const double complex *line = whole + i * layout.across[0] + j * layout.across[1];
            for (long k = 0; k < length && ring >= 0; k++)
                lines[ring * length + k] += line[k * layout.along];
        }

    lines = combine_lines(radial->modes, 1, n, n, radial->ring_count, length, lines);
    lines = combine_lines(radial->fit, n, 1, n, n, length, lines);
    lines = combine_lines(radial->hankel.matrix, n, 1, n, n, length, lines);

    for (long i = 0; i < n * length; i++)
        kept[i] = lines[i % n * length + i / n];
    free(lines);
}
