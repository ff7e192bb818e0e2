#include "backend/cpu/transform.h"

#include "backend/cpu/vector.h"
#include "backend/interface/kernel_maths.h"

#include <stdlib.h>
#include <string.h>

// The block of a matrix product that the vector registers hold.
#if VECTOR_BYTES == 64 || defined(__aarch64__)
enum { ROWS = 8 };
#else
enum { ROWS = 6 };
#endif
enum { VECTORS = 2, COLUMNS = VECTORS * LANES };

// The longest line, in real numbers, for which a matrix beats FFTW.
enum { LONGEST_DENSE = 2 * VECTOR_BYTES };

// Basis function k at point j: a cosine on a mirrored axis, cos + sin (Hartley's) on a periodic one, and a
// Bessel function on a radial one. The squares of each sum to the number of points.
static double basis_at(const StorageAxis *dim, int k, int j) {
    if (dim->radial)
        return sqrt(dim->count) * dim->radial->hankel.matrix[j * dim->count + k];
    if (dim_is_mirrored(dim))
        return k == 0 ? 1 : sqrt(2) * cos(PI * (k * (4 * j + 1) % (4 * dim->count)) / (2 * dim->count));
    double angle = 2 * PI * (k * j % dim->count) / dim->count;
    return cos(angle) + sin(angle);
}

// An even-numbered mode repeats after half a line, and an odd-numbered one changes sign. So lines that lie
// side by side need two matrices of half the size, for the sums and the differences of their halves.
static int parts_of(const AxisTransform *t) {
    return t->count % 2 ? 1 : 2;
}

// Lines that lie side by side are multiplied from the left, by [part][new index][old index]. Rows are padded
// to whole blocks.
static double *left_matrix(const StorageAxis *dim, int parts, bool forward) {
    long n = dim->count / parts, rows = round_up(n, ROWS);
    double *matrix = NEW(double, (parts * rows * n));
    for (int part = 0; part < parts; part++)
        for (int to = 0; to < n; to++)
            for (int from = 0; from < n; from++)
                matrix[(part * rows + to) * n + from] =
                    forward ? basis_at(dim, parts * to + part, from) : basis_at(dim, parts * from + part, to);
    return matrix;
}

// Contiguous lines are multiplied from the right, by [old index][new index][2]: each entry stands twice, for
// the real and the imaginary part.
static double *right_matrix(const StorageAxis *dim, bool forward) {
    long n = dim->count, pitch = round_up(2 * n, COLUMNS);
    double *matrix = NEW(double, (n * pitch));
    for (int to = 0; to < n; to++)
        for (int from = 0; from < n; from++)
            matrix[from * pitch + 2L * to] = matrix[from * pitch + 2L * to + 1] =
                forward ? basis_at(dim, to, from) : basis_at(dim, from, to);
    return matrix;
}

AxisTransform dim_transform_new(const Grid *grid, int dim, const double *axis_table) {
    int n = grid->dim[dim].count;
    AxisTransform t = {n, grid_stride(grid, dim),
                       .axis_table = dim_is_mirrored(&grid->dim[dim]) ? axis_table : NULL};
    bool is_contiguous = t.stride == 1;

    if (grid->dim[dim].radial ||
        ((is_contiguous ? 2 * n : n) <= LONGEST_DENSE && grid->size >= (long)n * ROWS))
        for (int forward = 0; forward < 2; forward++)
            t.matrix[forward] = is_contiguous ? right_matrix(&grid->dim[dim], forward)
                                              : left_matrix(&grid->dim[dim], parts_of(&t), forward);
    else
        t.fft = tile_fft_plan(is_contiguous ? (Lines){n, 1, grid->size / n, n}
                                            : (Lines){n, t.stride, t.stride, 1});
    return t;
}

void dim_transform_free(AxisTransform *transform) {
    tile_fft_free(&transform->fft);
    free(transform->matrix[0]);
    free(transform->matrix[1]);
}

// How many lines one piece has.
static long piece_width(const AxisTransform *t) {
    return !t->matrix[0] ? t->fft.width : t->stride == 1 ? ROWS : COLUMNS / 2;
}

// How many lines lie together: all if they are contiguous, else those side by side.
static long run_length(const AxisTransform *t, long size) {
    return t->stride == 1 ? size / t->count : t->stride;
}

static long pieces_in_run(const AxisTransform *t, long size) {
    return (run_length(t, size) + piece_width(t) - 1) / piece_width(t);
}

long dim_transform_pieces(const AxisTransform *t, long size) {
    return t->count == 1 ? 0 : size / t->count / run_length(t, size) * pieces_in_run(t, size);
}

long dim_transform_scratch(const AxisTransform *t) {
    return round_up(t->count, COLUMNS) * (TILE_WIDTH + ROWS + COLUMNS);
}

// out[rows][columns] = left[ROWS][terms] right[terms][COLUMNS], cut to that size. `left` holds real numbers,
// or complex ones.
POINTWISE void multiply_block(bool is_complex, const double *left, const double *right, long right_pitch,
                              long terms, double *out, long out_pitch, long rows, long columns) {
    Vector sum[ROWS][VECTORS];
#pragma GCC unroll 16
    for (int k = 0; k < ROWS * VECTORS; k++)
        sum[k / VECTORS][k % VECTORS] = (Vector){0};
    for (long j = 0; j < terms; j++, right += right_pitch)
#pragma GCC unroll 16
        for (int k = 0; k < ROWS * VECTORS; k++) {
            long at = k / VECTORS * terms + j;
            Vector column = ((const Vector *)right)[k % VECTORS];
            sum[k / VECTORS][k % VECTORS] +=
                is_complex ? vector_of_pairs(left + 2 * at) * column : left[at] * column;
        }

#pragma GCC unroll 8
    for (int r = 0; r < ROWS; r++) {
        Vector row[VECTORS] = {sum[r][0], sum[r][1]};
        if (r < rows && columns >= COLUMNS)
            memcpy(out + r * out_pitch, row, sizeof row);
        else if (r < rows)
            memcpy(out + r * out_pitch, row, columns * sizeof(double));
    }
}

static void multiply_contiguous(const AxisTransform *t, double *lines, const double *source, long width,
                                bool forward, double *copy) {
    long numbers = 2L * t->count;
    memcpy(copy, source, width * numbers * sizeof *copy);
    for (long column = 0; column < numbers; column += COLUMNS)
        multiply_block(true, copy, t->matrix[forward] + column, round_up(numbers, COLUMNS), t->count,
                       lines + column, numbers, width, numbers - column);
}

// (low, high) becomes (low + high, low - high), for rows of `columns` numbers.
POINTWISE void sum_and_difference(double *rows, long half, long pitch, long columns) {
    for (long j = 0; j < half; j++) {
        double *low = rows + j * pitch, *high = low + half * pitch;
#pragma omp simd
        for (long column = 0; column < columns; column++) {
            double sum = low[column] + high[column];
            high[column] = low[column] - high[column];
            low[column] = sum;
        }
    }
}

// Each part has every other mode, and one half of the points.
POINTWISE void multiply_side_by_side(const AxisTransform *t, double *lines, long columns, bool forward,
                                     double *copy) {
    long parts = parts_of(t), n = t->count / parts, pitch = 2 * t->stride;
    for (long part = 0; part < parts; part++)
        for (long j = 0; j < n; j++) {
            const double *row = lines + (forward ? part * n + j : parts * j + part) * pitch;
            memcpy(copy + (part * n + j) * COLUMNS, row, columns * sizeof *copy);

            // The next piece's rows lie too far apart for the hardware's prefetcher.
            __builtin_prefetch(row + COLUMNS, 1, 2);
            __builtin_prefetch(row + COLUMNS + LANES, 1, 2);
        }
    if (forward && parts == 2)
        sum_and_difference(copy, n, COLUMNS, COLUMNS);

    for (long part = 0; part < parts; part++)
        for (long row = 0; row < n; row += ROWS)
            multiply_block(false, t->matrix[forward] + (part * round_up(n, ROWS) + row) * n,
                           copy + part * n * COLUMNS, COLUMNS, n,
                           lines + (forward ? parts * row + part : part * n + row) * pitch,
                           forward ? parts * pitch : pitch, n - row, columns);
    if (!forward && parts == 2)
        sum_and_difference(lines, n, pitch, columns);
}

// A full block is compiled with its width known.
static void multiply_lines(const AxisTransform *t, double *lines, const double *source, long width,
                           bool forward, double *copy) {
    if (t->stride == 1)
        multiply_contiguous(t, lines, source, width, forward, copy);
    else if (2 * width == COLUMNS)
        multiply_side_by_side(t, lines, COLUMNS, forward, copy);
    else
        multiply_side_by_side(t, lines, 2 * width, forward, copy);
}

static void mix_tile(const AxisTransform *t, Complex *tile, bool forward) {
    const double *cosines = t->axis_table + (long)AXIS_COS * t->count,
                 *sines = t->axis_table + (long)AXIS_SIN * t->count;
    for (long k = 1; 2 * k < t->count; k++)
        for (long w = 0; w < t->fft.width; w++)
            mix_cosines(forward, cosines[k], sines[k], &tile[k * TILE_WIDTH + w],
                        &tile[(t->count - k) * TILE_WIDTH + w]);
}

static void copy_tile(const TileFft *fft, Complex *lines, Complex *tile, bool to_lines) {
    for (long k = 0; k < fft->lines.length; k++)
        for (long w = 0; w < fft->width; w++) {
            Complex *in_line = lines + k * fft->lines.stride + w * fft->lines.line_stride,
                    *in_tile = tile + k * TILE_WIDTH + w;
            *(to_lines ? in_line : in_tile) = *(to_lines ? in_tile : in_line);
        }
}

bool dim_transform_can_copy(const AxisTransform *t) {
    return t->count > 1 && t->stride == 1 && t->matrix[0];
}

void dim_transform_run(const AxisTransform *t, Complex *field, const Complex *source, long size, long piece,
                       bool forward, Complex *scratch) {
    long run = piece / pieces_in_run(t, size), line = piece % pieces_in_run(t, size) * piece_width(t),
         left = run_length(t, size) - line;
    Complex *lines = field + run * t->stride * t->count + line * (t->stride == 1 ? t->count : 1);
    if (t->matrix[0]) {
        multiply_lines(t, (double *)lines, (const double *)(source + (lines - field)),
                       left < piece_width(t) ? left : piece_width(t), forward, (double *)scratch);
        return;
    }

    if (forward)
        tile_fft_forward(&t->fft, lines, scratch);
    else
        copy_tile(&t->fft, lines, scratch, false);
    if (t->axis_table)
        mix_tile(t, scratch, forward);
    if (forward)
        copy_tile(&t->fft, lines, scratch, true);
    else
        tile_fft_backward(&t->fft, scratch, lines);
}
