// The transforms are dense real matrices, which need no zeros for the padding and run at the vector unit's
// full rate. To stay in cache, storage axis 0 is done a strip of rows at a time; then axes 1 and 2 and the
// kernel are done plane by plane.
#include "backend/cpu/convolution.h"

#include "backend/cpu/vector.h"
#include "base/system/threads.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

// A product takes a tile of two vectors of columns, and as many rows as the registers hold. The numbers of
// rows are multiples of ROWS.
enum { ROWS = 4, TILE_ROWS = VECTOR_BYTES == 64 ? 8 : 4, VECTORS = 2 };

typedef struct {
    double *strip;     // [sector][point 0][ROWS points 1][point 2]
    double *half_done; // a plane that is transformed along one of its two axes
    double *modes;     // [sector][mode 1][mode 2]
    double *filtered;  // one sector of `modes`, multiplied by the kernel
} Scratch;

typedef struct {
    Arena arena;
    const DipoleKernel *kernel;
    int threads, sector_count;
    unsigned sectors[MAX_SECTORS];
    long half[3];
    double *last_to_modes[2], *last_to_points[2]; // the last axis's matrices, transposed
    int *last_index[2], last_count[2];            // the last axis's points in the grid, on each side
    double *planes[MAX_SECTORS];                  // [mode 0][point 1][point 2]
    long pitch, strip_pitch;
    Scratch *scratch;
    Barrier barrier;
} CpuConvolution;

typedef struct {
    double *at;
    long pitch;
} Rows;

POINTWISE void multiply_tile(int rows, int vectors, long inner, const double *a, Rows b, Rows c) {
    Vector sum[TILE_ROWS][VECTORS] = {{{0}}};
    for (long k = 0; k < inner; k++)
#pragma GCC unroll 8
        for (int r = 0; r < rows; r++)
#pragma GCC unroll 2
            for (int v = 0; v < vectors; v++)
                sum[r][v] += a[r * inner + k] * ((const Vector *)(b.at + k * b.pitch))[v];

#pragma GCC unroll 8
    for (int r = 0; r < rows; r++)
#pragma GCC unroll 2
        for (int v = 0; v < vectors; v++)
            ((Vector *)(c.at + r * c.pitch))[v] = sum[r][v];
}

POINTWISE void multiply_columns(long rows, int vectors, long inner, const double *a, Rows b, Rows c) {
    long row = 0;
    for (; row + TILE_ROWS <= rows; row += TILE_ROWS) {
        for (long r = row; r < row + TILE_ROWS; r++) // fetch the output's rows while the sums are taken
            for (long v = 0; v < vectors; v++)
                __builtin_prefetch(c.at + r * c.pitch + v * LANES, 1);
        multiply_tile(TILE_ROWS, vectors, inner, a + row * inner, b, (Rows){c.at + row * c.pitch, c.pitch});
    }
    if (row < rows)
        multiply_tile(ROWS, vectors, inner, a + row * inner, b, (Rows){c.at + row * c.pitch, c.pitch});
}

// c = a b, where a has `rows` rows of `inner` entries.
static void multiply(long rows, long inner, long columns, const double *a, Rows b, Rows c) {
    const long width = (long)VECTORS * LANES;
    for (; columns >= width; columns -= width, b.at += width, c.at += width)
        multiply_columns(rows, VECTORS, inner, a, b, c);
    if (columns > 0)
        multiply_columns(rows, 1, inner, a, b, c);
}

static double *transposed(Arena *arena, const double *matrix, long rows, long columns) {
    double *out = ARENA_NEW(arena, double, (rows * columns));
    for (long i = 0; i < rows * columns && matrix; i++)
        out[i % columns * rows + i / columns] = matrix[i];
    return out;
}

static Convolution *create(Space *space, const DipoleKernel *kernel) {
    CpuConvolution *c = NEW(CpuConvolution, 1);
    Arena *arena = &c->arena;
    long *half = c->half;
    c->kernel = kernel;
    for (int s = 0; s < 3; s++)
        half[s] = kernel->shape.half[s];

    // The pitches have a margin, or a tile's rows would compete for the same cache sets.
    c->pitch = half[1] * half[2] + (long)VECTORS * LANES;
    c->strip_pitch = ROWS * half[2] + (long)VECTORS * LANES;
    c->threads = team_size(space->grid.size, half[1] / ROWS);

    for (int odd = 0; odd < 2; odd++) {
        c->last_to_modes[odd] = transposed(arena, kernel->to_modes[2][odd], 2 * half[2], half[2]);
        c->last_to_points[odd] = transposed(arena, kernel->to_points[2][odd], half[2], 2 * half[2]);
    }
    for (int side = 0; side < 2; side++) {
        c->last_index[side] = ARENA_NEW(arena, int, half[2]);
        for (int k = 0; k < half[2]; k++) {
            c->last_index[side][k] = dipole_index(&kernel->shape, 2, k, side);
            c->last_count[side] += c->last_index[side][k] >= 0;
        }
    }
    for (unsigned sector = 0; sector < MAX_SECTORS; sector++)
        if (!(sector & ~kernel->shape.split)) {
            c->sectors[c->sector_count++] = sector;
            c->planes[sector] = ARENA_NEW(arena, double, 2 * half[0] * c->pitch);
        }

    long plane = half[1] * half[2], sectors = kernel->shape.split + 1L;
    c->scratch = ARENA_NEW(arena, Scratch, threads_max());
    for (Scratch *own = c->scratch; own < c->scratch + threads_max(); own++) {
        own->strip = ARENA_NEW(arena, double, (sectors * half[0] * c->strip_pitch));
        own->half_done = ARENA_NEW(arena, double, 2 * plane);
        own->modes = ARENA_NEW(arena, double, sectors * 4 * plane);
        own->filtered = ARENA_NEW(arena, double, 4 * plane);
    }
    return (Convolution *)c;
}

static void destroy(Convolution *handle) {
    CpuConvolution *c = (CpuConvolution *)handle;
    arena_free(&c->arena);
    free(c);
}

#define FOR_EACH_SECTOR(sector, c)                                                                           \
    for (const unsigned *(sector) = (c)->sectors; (sector) < (c)->sectors + (c)->sector_count; (sector)++)

static Rows strip_of(const CpuConvolution *c, const Scratch *own, unsigned sector) {
    return (Rows){own->strip + sector * c->half[0] * c->strip_pitch, c->strip_pitch};
}

// `step` is 1 or -1 if the points follow one another in memory, and 0 if not.
POINTWISE void exchange_line(double *restrict kept, double *restrict line, long stride, const int *index,
                             long count, long step, bool outwards) {
    for (long k = 0, first = index[0]; k < count; k++) {
        double *point = step ? line + first + k * step : line + index[k] * stride;
        if (outwards)
            *point = kept[k];
        else
            kept[k] = *point;
    }
}

// Copies between the grid and one plane of the strip. Here the strip is indexed by side, not by sector: a bit
// is set for each storage axis on whose lower half the points lie.
POINTWISE void exchange_sides(const CpuConvolution *c, const Scratch *own, RealGrid grid, int plane,
                              int first_row, bool outwards) {
    const DipoleShape *shape = &c->kernel->shape;
    FOR_EACH_SECTOR(side, c) {
        Rows strip = strip_of(c, own, *side);
        int i = dipole_index(shape, 0, plane, (int)(*side & 1)), count = c->last_count[*side >> 2 & 1];
        const int *index = c->last_index[*side >> 2 & 1];
        if (!outwards)
            memset(strip.at + plane * strip.pitch, 0, strip.pitch * sizeof(double));

        for (int row = 0; row < ROWS && i >= 0; row++) {
            int j = dipole_index(shape, 1, first_row + row, (int)(*side >> 1 & 1));
            if (j < 0)
                continue;
            double *kept = strip.at + plane * strip.pitch + row * c->half[2],
                   *line = grid.values + i * grid.stride[0] + j * grid.stride[1];
            if (grid.stride[2] != 1 || !(shape->split >> 2))
                exchange_line(kept, line, grid.stride[2], index, count, 0, outwards);
            else if (*side >> 2)
                exchange_line(kept, line, 1, index, count, -1, outwards);
            else
                exchange_line(kept, line, 1, index, count, 1, outwards);
        }
    }
}

// From sides to even and odd parts, or back: their sums and differences.
static void mix_sides(const CpuConvolution *c, const Scratch *own, int plane) {
    long vectors = c->strip_pitch / LANES;
    for (unsigned bit = 1; bit < MAX_SECTORS; bit *= 2)
        FOR_EACH_SECTOR(sector, c) {
            Vector *odd = (Vector *)strip_of(c, own, *sector).at + plane * vectors,
                   *even = (Vector *)strip_of(c, own, *sector & ~bit).at + plane * vectors;
            for (long i = 0; i < vectors && *sector & bit; i++) {
                Vector upper = even[i], lower = odd[i];
                even[i] = upper + lower;
                odd[i] = upper - lower;
            }
        }
}

static void strip_to_modes(const CpuConvolution *c, const Scratch *own, RealGrid in, int first_row) {
    const long *half = c->half;
    for (int plane = 0; plane < half[0]; plane++) {
        exchange_sides(c, own, in, plane, first_row, false);
        mix_sides(c, own, plane);
    }
    FOR_EACH_SECTOR(sector, c) {
        multiply(2 * half[0], half[0], ROWS * half[2], c->kernel->to_modes[0][*sector & 1],
                 strip_of(c, own, *sector), (Rows){c->planes[*sector] + first_row * half[2], c->pitch});
    }
}

static void strip_to_points(const CpuConvolution *c, const Scratch *own, RealGrid out, int first_row) {
    const long *half = c->half;
    FOR_EACH_SECTOR(sector, c) {
        multiply(half[0], 2 * half[0], ROWS * half[2], c->kernel->to_points[0][*sector & 1],
                 (Rows){c->planes[*sector] + first_row * half[2], c->pitch}, strip_of(c, own, *sector));
    }
    for (int plane = 0; plane < half[0]; plane++) {
        mix_sides(c, own, plane);
        exchange_sides(c, own, out, plane, first_row, true);
    }
}

// out = left in right, for a plane of shape `from` that becomes one of shape `to`, in the order that takes
// fewer multiplications.
static void transform_plane(const Scratch *own, const double *left, double *in, double *right,
                            const long from[2], const long to[2], double *out) {
    if (to[0] * from[1] * (from[0] + to[1]) < from[0] * to[1] * (from[1] + to[0])) {
        multiply(to[0], from[0], from[1], left, (Rows){in, from[1]}, (Rows){own->half_done, from[1]});
        multiply(to[0], from[1], to[1], own->half_done, (Rows){right, to[1]}, (Rows){out, to[1]});
    } else {
        multiply(from[0], from[1], to[1], in, (Rows){right, to[1]}, (Rows){own->half_done, to[1]});
        multiply(to[0], from[0], to[1], left, (Rows){own->half_done, to[1]}, (Rows){out, to[1]});
    }
}

// out = sign factors in; with `adds`, out += sign factors in.
static void apply_factors(long count, const double *factors, double sign, bool adds, const double *in,
                          double *out) {
    for (long v = 0; v < count / LANES; v++)
        ((Vector *)out)[v] = sign * ((const Vector *)factors)[v] * ((const Vector *)in)[v] +
                             (adds ? ((Vector *)out)[v] : (Vector){0});
}

static void convolve_plane(const CpuConvolution *c, const Scratch *own, long mode) {
    const DipoleKernel *kernel = c->kernel;
    long points[2] = {c->half[1], c->half[2]}, modes[2] = {2 * c->half[1], 2 * c->half[2]},
         size = modes[0] * modes[1];
    FOR_EACH_SECTOR(sector, c) {
        transform_plane(own, kernel->to_modes[1][*sector >> 1 & 1], c->planes[*sector] + mode * c->pitch,
                        c->last_to_modes[*sector >> 2 & 1], points, modes, own->modes + *sector * size);
    }

    FOR_EACH_SECTOR(sector, c) {
        apply_factors(size, kernel->factors[DIPOLE_EVEN] + mode * size, 1, false, own->modes + *sector * size,
                      own->filtered);
        for (int dim = 0; dim < 3; dim++)
            if (kernel->factors[DIPOLE_ODD + dim])
                apply_factors(size, kernel->factors[DIPOLE_ODD + dim] + mode * size,
                              dipole_sign(*sector, dim), true,
                              own->modes + dipole_partner(*sector, dim) * size, own->filtered);
        transform_plane(own, kernel->to_points[1][*sector >> 1 & 1], own->filtered,
                        c->last_to_points[*sector >> 2 & 1], modes, points,
                        c->planes[*sector] + mode * c->pitch);
    }
}

void convolution_in_team(Convolution *handle, RealGrid in, RealGrid out, Barrier *barrier, int thread,
                         int threads) {
    CpuConvolution *c = (CpuConvolution *)handle;
    const Scratch *own = &c->scratch[thread];
    long strips = c->half[1] / ROWS, first = strips * thread / threads, end = strips * (thread + 1) / threads,
         modes = c->kernel->mode_count[0];
    for (long strip = first; strip < end; strip++)
        strip_to_modes(c, own, in, (int)strip * ROWS);
    barrier_wait(barrier, threads);

    for (long mode = modes * thread / threads; mode < modes * (thread + 1) / threads; mode++)
        convolve_plane(c, own, mode);
    barrier_wait(barrier, threads);

    for (long strip = first; strip < end; strip++)
        strip_to_points(c, own, out, (int)strip * ROWS);
    barrier_wait(barrier, threads);
}

static void apply(Convolution *handle, Field *field) {
    CpuConvolution *c = (CpuConvolution *)handle;
    const int *count = c->kernel->shape.count;
    RealGrid grid = {(double *)field, {2L * count[1] * count[2], 2L * count[2], 2}};
#pragma omp parallel num_threads(threads_now(c->threads))
    convolution_in_team(handle, grid, grid, &c->barrier, omp_get_thread_num(), omp_get_num_threads());
}

// Nothing to copy: the CPU reads the kernel's own tables.
static void refresh(Convolution *c) {
    (void)c;
}

const ConvolutionOps cpu_convolution = {create, destroy, refresh, apply};
