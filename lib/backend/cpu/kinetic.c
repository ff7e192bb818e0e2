// A long axis is transformed, multiplied and transformed back, a tile at a time. For a short axis, the same
// linear map as a dense matrix is faster: it runs at the vector unit's full rate, whatever the prime factors
// of the length.
#include "backend/cpu/kinetic.h"

#include "backend/cpu/vector.h"
#include "backend/interface/kinetic_maths.h"
#include "base/core/vector.h"

#include <stdlib.h>
#include <string.h>

// How much of the product is summed at once: as much as the vector registers hold.
#if VECTOR_BYTES == 64 || defined(__aarch64__)
enum { ROWS = 2, STRIPS = 2 };
#else
enum { ROWS = 1, STRIPS = 2 };
#endif

enum { LINES = 2 * ROWS * STRIPS };

// The most columns for which a matrix beats FFTW: in general, and for lengths that are powers of two.
enum { MAX_TERMS = 7 * VECTOR_BYTES / 8, MAX_TERMS_POWER_OF_TWO = 4 * VECTOR_BYTES / 8 };

static bool prefers_matrix(Lines lines) {
    int n = lines.length;
    bool side_by_side = lines.line_stride == 1;
    if (side_by_side ? n % 2 != 0 : lines.count < LINES)
        return false;
    bool fast_in_fftw = (n & (n - 1)) == 0;
    return (side_by_side ? n / 2 : n) <= (fast_in_fftw ? MAX_TERMS_POWER_OF_TWO : MAX_TERMS);
}

// K[row][column] = sum over k of exp(2 pi i k row/n) (own_k exp(-2 pi i k column/n) + partner_k exp(2 pi i k
// column/n)), which is one table by row - column and one by row + column. Each is kept twice over, so that no
// index wraps.
static void transform_factors(const Kinetic *kinetic) {
    long n = kinetic->lines.length;
    for (int part = 0; part < 2; part++) {
        double complex *table = kinetic->tables + 2 * n * part;
        memcpy(kinetic->line.values, table, n * sizeof *table);
        fourier_backward(&kinetic->line);
        memcpy(table, kinetic->line.values, n * sizeof *table);
        memcpy(table + n, table, n * sizeof *table);
    }
}

static inline double complex matrix_entry(const double complex *tables, long n, long row, long column) {
    return tables[n + row - column] + tables[2 * n + row + column];
}

// A shift by half the line commutes with the step, so K = [A B; B A]. Sums and differences of the line's
// halves need only (A + B)/2 and (A - B)/2: half the work. Layout: [block of rows][column][row][sum,
// difference][re, im].
static void pack_across(const double complex *restrict tables, long n, Real *restrict packed) {
    long half = n / 2;
    for (long row = 0; row < half; row++) {
        Real *at = packed + (row / ROWS * half * ROWS + row % ROWS) * 4;
        for (long column = 0; column < half; column++, at += 4L * ROWS) {
            double complex a = matrix_entry(tables, n, row, column),
                           b = matrix_entry(tables, n, row, column + half);
            at[0] = (Real)(creal(a + b) / 2);
            at[1] = (Real)(cimag(a + b) / 2);
            at[2] = (Real)(creal(a - b) / 2);
            at[3] = (Real)(cimag(a - b) / 2);
        }
    }
}

// Layout: [vector of rows][column]. The rows that pad the last vector stay zero.
static void pack_along(const double complex *restrict tables, long n, Real *restrict packed) {
    for (long first = 0; first < n; first += COMPLEX_LANES) {
        long parts = 2 * (n - first);
        for (long column = 0; column < n; column++, packed += LANES) {
            const double *by_difference = (const double *)(tables + n + first - column),
                         *by_sum = (const double *)(tables + 2 * n + first + column);
            for (long k = 0; k < LANES; k++)
                packed[k] = (Real)(k < parts ? by_difference[k] + by_sum[k] : 0);
        }
    }
}

// K = U exp(-i T time) U, in the layout of pack_along(). The real and the imaginary parts are summed apart.
static void pack_radial(const Kinetic *kinetic) {
    long n = kinetic->lines.length;
    const double *u = kinetic->hankel;
    double(*phases)[2] = (double(*)[2])kinetic->tables, *re = (double *)(phases + n), *im = re + n;
    for (long k = 0; k < n; k++)
        kinetic_phase(kinetic->axis, n, k, kinetic->time, phases[k]);

    for (long column = 0; column < n; column++) {
        memset(re, 0, 2 * n * sizeof *re);
        for (long k = 0; k < n; k++) {
            vector_add(n, re, (double)n * phases[k][0] * u[column * n + k], u + k * n);
            vector_add(n, im, (double)n * phases[k][1] * u[column * n + k], u + k * n);
        }
        for (long row = 0; row < n; row++) {
            Real *at =
                kinetic->matrix + (row / COMPLEX_LANES * n + column) * LANES + 2 * (row % COMPLEX_LANES);
            at[0] = (Real)re[row];
            at[1] = (Real)im[row];
        }
    }
}

Kinetic kinetic_new(const Grid *grid, int dim, Lines lines) {
    Kinetic kinetic = {.lines = lines, .time = NAN};
    long n = lines.length;
    if (n == 1)
        return kinetic;

    kinetic.axis = grid_axis_table(grid, dim);
    kinetic.is_mirrored = dim_is_mirrored(&grid->dim[dim]);
    kinetic.tables = NEW(double complex, 4 * n + COMPLEX_LANES);
    kinetic.hankel = grid->dim[dim].radial ? grid->dim[dim].radial->hankel.matrix : NULL;
    if (kinetic.hankel || prefers_matrix(lines)) {
        kinetic.line = fourier_line_new(n);
        kinetic.matrix = NEW(Real, round_up(n, 2L * ROWS * COMPLEX_LANES) * n * 2);
    } else {
        kinetic.fft = tile_fft_plan(lines);
        kinetic.own = NEW(Complex, n);
        kinetic.partner = kinetic.is_mirrored ? NEW(Complex, n) : NULL;
    }
    return kinetic;
}

void kinetic_set_time(Kinetic *kinetic, double time) {
    long n = kinetic->lines.length;
    if (n == 1 || time == kinetic->time)
        return;
    kinetic->time = time;
    if (kinetic->hankel) {
        pack_radial(kinetic);
        return;
    }

    double(*own)[2] = (double(*)[2])kinetic->tables, (*phases)[2] = own + n, (*partner)[2] = own + 2 * n;
    for (long k = 0; k < n; k++)
        if (kinetic->is_mirrored || 2 * k <= n)
            kinetic_phase(kinetic->axis, n, k, time, phases[k]);
        else
            memcpy(phases[k], phases[n - k], sizeof *phases);
    for (long k = 0; k < n; k++)
        kinetic_mix(kinetic->axis, n, k, phases[k], phases[k ? n - k : 0], own[k], partner[k]);

    if (kinetic->matrix) {
        transform_factors(kinetic);
        (kinetic->lines.line_stride == 1 ? pack_across : pack_along)(kinetic->tables, n, kinetic->matrix);
        return;
    }
    for (long k = 0; k < n; k++) {
        kinetic->own[k] = complex_of((Real)own[k][0], (Real)own[k][1]);
        if (kinetic->partner)
            kinetic->partner[k] = complex_of((Real)partner[k][0], (Real)partner[k][1]);
    }
}

void kinetic_free(Kinetic *kinetic) {
    tile_fft_free(&kinetic->fft);
    if (kinetic->matrix)
        fourier_line_free(&kinetic->line);
    free(kinetic->axis);
    free(kinetic->tables);
    free(kinetic->matrix);
    free(kinetic->own);
    free(kinetic->partner);
}

// The sums and the differences of the two halves of some lines: [column][sum, difference][strip].
typedef Vector Halves[MAX_TERMS][2][STRIPS];

// ROWS rows of both half matrices times the Halves, with the matrix's real and imaginary parts kept apart.
typedef struct {
    Vector even[ROWS][2], odd[ROWS][2];
} RowSums;

POINTWISE void sum_rows(const Real *matrix, int half, Halves in, int strips, RowSums *sums) {
#pragma GCC unroll 2
    for (int s = 0; s < strips; s++)
#pragma GCC unroll 2
        for (int r = 0; r < ROWS; r++)
            sums[s].even[r][0] = sums[s].even[r][1] = sums[s].odd[r][0] = sums[s].odd[r][1] = (Vector){0};

    for (int j = 0; j < half; j++)
#pragma GCC unroll 2
        for (int r = 0; r < ROWS; r++, matrix += 4)
#pragma GCC unroll 2
            for (int s = 0; s < strips; s++) {
                sums[s].even[r][0] += matrix[0] * in[j][0][s];
                sums[s].even[r][1] += matrix[1] * in[j][0][s];
                sums[s].odd[r][0] += matrix[2] * in[j][1][s];
                sums[s].odd[r][1] += matrix[3] * in[j][1][s];
            }
}

// low' = even + odd and high' = even - odd, with even = (A + B)/2 (low + high) and odd = (A - B)/2 (low -
// high). It takes `strips` vectors of lines that lie side by side; `pitch` is their stride in vectors.
POINTWISE void multiply_across(const Real *matrix, int half, Vector *line, long pitch, int strips) {
    Halves in;
    for (int j = 0; j < half; j++)
        for (int s = 0; s < strips; s++) {
            Vector low = line[j * pitch + s], high = line[(j + half) * pitch + s];
            in[j][0][s] = low + high;
            in[j][1][s] = low - high;
        }

    for (int first = 0; first < half; first += ROWS) {
        RowSums sums[STRIPS];
        sum_rows(matrix + 4L * first * half, half, in, strips, sums);

#pragma GCC unroll 2
        for (int r = 0; r < ROWS; r++)
#pragma GCC unroll 2
            for (int s = 0; s < strips; s++) {
                if (first + r >= half)
                    continue; // the matrix's padding
                Vector even = sums[s].even[r][0] + vector_times_i(sums[s].even[r][1]);
                Vector odd = sums[s].odd[r][0] + vector_times_i(sums[s].odd[r][1]);
                Vector *low = line + (first + r) * pitch + s, *high = low + half * pitch;
                *low = even + odd;
                *high = even - odd;

                // The next lines are too far apart for the hardware's prefetcher, and may lie in another
                // core's cache.
                __builtin_prefetch(low + strips, 1);
                __builtin_prefetch(high + strips, 1);
            }
    }
}

// Up to LINES contiguous lines.
static void multiply_along(const Vector *matrix, int n, Vector *lines, long pitch, long count) {
    enum {
        MAX_VECTORS = MAX_RADIAL_POINTS / COMPLEX_LANES + 1
    }; // odd, so that the lines use different cache sets
    int vectors = (n + COMPLEX_LANES - 1) / COMPLEX_LANES;
    Vector in[LINES][MAX_VECTORS];
    for (int v = 0; v < vectors; v++)
#pragma GCC unroll 8
        for (int r = 0; r < LINES; r++)
            in[r][v] = r < count ? lines[r * pitch + v] : (Vector){0};

    for (int v = 0; v < vectors; v++) {
        Vector sum[2 * LINES];
#pragma GCC unroll 16
        for (int k = 0; k < 2 * LINES; k++)
            sum[k] = (Vector){0};
        for (int j = 0; j < n; j++, matrix++)
#pragma GCC unroll 16
            for (int k = 0; k < 2 * LINES; k++)
                sum[k] += ((const Real *)in[k / 2])[2 * j + k % 2] * *matrix;
#pragma GCC unroll 8
        for (int r = 0; r < LINES; r++)
            if (r < count) {
                lines[r * pitch + v] = sum[2 * r] + vector_times_i(sum[2 * r + 1]);
                __builtin_prefetch(lines + (r + LINES) * pitch + v, 1);
            }
    }
}

static inline Vector times(Complex factor, Vector v) {
    return factor.re * v + factor.im * vector_times_i(v);
}

static void multiply_tile(const Kinetic *kinetic, Vector *tile) {
    enum { ROW = TILE_WIDTH / COMPLEX_LANES };
    long n = kinetic->lines.length;
    const Complex *own = kinetic->own, *partner = kinetic->partner;
    if (!partner)
        for (long k = 0; k < n; k++)
            for (int v = 0; v < ROW; v++)
                tile[k * ROW + v] = times(own[k], tile[k * ROW + v]);
    else
        for (long k = 0; 2 * k <= n; k++) {
            long mirror = k ? n - k : 0;
            for (int v = 0; v < ROW; v++) {
                Vector low = tile[k * ROW + v], high = tile[mirror * ROW + v];
                tile[k * ROW + v] = times(own[k], low) + times(partner[k], high);
                tile[mirror * ROW + v] = times(own[mirror], high) + times(partner[mirror], low);
            }
        }
}

// Prefetches only lines whose elements lie too far apart for the hardware's prefetcher.
static void prefetch_tile(Lines lines, const Complex *first) {
    enum { MAX_PREFETCHED_STRIDE = 2048, CACHE_LINE = 64 }; // in bytes
    if (lines.stride * sizeof(Complex) <= MAX_PREFETCHED_STRIDE)
        return;
    for (long k = 0; k < lines.length; k++)
        for (size_t byte = 0; byte < TILE_WIDTH * sizeof(Complex); byte += CACHE_LINE)
            __builtin_prefetch((const char *)(first + k * lines.stride) + byte, 1, 2);
}

void kinetic_apply(const Kinetic *kinetic, Complex *data, long count, Complex *tile) {
    Lines lines = kinetic->lines;
    if (kinetic->own) {
        for (long line = 0; line < count; line += kinetic->fft.width) {
            prefetch_tile(lines, data + (line + TILE_WIDTH) * lines.line_stride);
            tile_fft_forward(&kinetic->fft, data + line * lines.line_stride, tile);
            multiply_tile(kinetic, (Vector *)tile);
            tile_fft_backward(&kinetic->fft, tile, data + line * lines.line_stride);
        }
    } else if (kinetic->matrix && lines.line_stride == 1) {
        Vector *strip = (Vector *)data, *end = strip + count / COMPLEX_LANES;
        for (; strip + STRIPS <= end; strip += STRIPS)
            multiply_across(kinetic->matrix, lines.length / 2, strip, lines.stride / COMPLEX_LANES, STRIPS);
        if (strip < end)
            multiply_across(kinetic->matrix, lines.length / 2, strip, lines.stride / COMPLEX_LANES, 1);
    } else if (kinetic->matrix) {
        for (long line = 0; line < count; line += LINES)
            multiply_along((const Vector *)kinetic->matrix, lines.length,
                           (Vector *)(data + line * lines.line_stride), lines.line_stride / COMPLEX_LANES,
                           count - line);
    }
}
