// Fields in the host's memory.
#include "backend/cpu/stepper.h"
#include "backend/cpu/team.h"
#include "backend/cpu/tile_fft.h"
#include "backend/kernel_maths.h"
#include "core/threads.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

// Sums are taken over this many parts, whatever the number of threads.
enum { PARTS = 64 };

typedef struct {
    Space base;
    KernelGrid grid;
    double *axis_tables[3];
    TileFft fft[3];
    int threads;
    long tile_size;
    Complex *tiles;
} CpuSpace;

static Space *open_space(const Grid *grid) {
    CpuSpace *space = NEW(CpuSpace, 1);
    space->base = (Space){&cpu_backend, *grid};
    for (int s = 0; s < 3; s++) {
        int n = space->grid.count[s] = grid->slot[s].count;
        long stride = grid_stride(grid, s);
        space->grid.axis[s] = space->axis_tables[s] = grid_axis_table(grid, s);
        space->fft[s] =
            tile_fft_plan(s == 2 ? (Lines){n, 1, grid->size / n, n} : (Lines){n, stride, stride, 1});
        space->tile_size += (long)n * TILE_WIDTH;
    }
    // These loops are short, so threads pay only on larger grids than in the time step.
    space->threads = team_size(grid->size / 8, PARTS);
    space->tiles = NEW(Complex, space->threads * space->tile_size);
    return &space->base;
}

static void close_space(Space *base) {
    CpuSpace *space = (CpuSpace *)base;
    for (int s = 0; s < 3; s++) {
        tile_fft_free(&space->fft[s]);
        free(space->axis_tables[s]);
    }
    free(space->tiles);
    free(space);
}

static Field *new_field(Space *space) {
    return (Field *)NEW(Pair, space->grid.size);
}

static void free_field(Space *space, Field *field) {
    (void)space;
    free(field);
}

static void upload(Space *space, Field *field, const double complex *values) {
    memcpy(field, values, space->grid.size * sizeof *values);
}

static void download(Space *space, const Field *field, double complex *values) {
    memcpy(values, field, space->grid.size * sizeof *values);
}

POINTWISE Sums run_part(KernelKind kind, KernelCall call, KernelGrid grid, long first, long end) {
    Sums sums = {{0}};
    for (long i = first; i < end;) {
        long row = i / grid.count[2], row_end = (row + 1) * grid.count[2];
        int j[3] = {(int)(row / grid.count[1]), (int)(row % grid.count[1]), (int)(i % grid.count[2])};
        for (row_end = row_end < end ? row_end : end; i < row_end; i++, j[2]++)
            kernel_at(kind, &call, &grid, i, j, sums.of);
    }
    return sums;
}

static Sums run(Space *base, const KernelCall *call) {
    const CpuSpace *space = (const CpuSpace *)base;
    long size = base->grid.size, parts = size < 1024L * PARTS ? size / 1024 + 1 : PARTS;
    Sums partial[PARTS], total = {{0}};
#pragma omp parallel for num_threads(threads_now(space->threads))
    for (long part = 0; part < parts; part++)
        switch (call->kind) {
#define RUN_KERNEL(name, sums)                                                                               \
    case KERNEL_##name:                                                                                      \
        partial[part] =                                                                                      \
            run_part(KERNEL_##name, *call, space->grid, size * part / parts, size * (part + 1) / parts);     \
        break;
            FOR_EACH_KERNEL(RUN_KERNEL)
        default: break;
        }
    for (long part = 0; part < parts; part++)
        for (int k = 0; k < kernel_sum_count(call->kind); k++)
            total.of[k] += partial[part].of[k];
    return total;
}

static void transform_tile(const TileFft *fft, Complex *lines, Complex *tile, bool forward) {
    if (forward)
        tile_fft_forward(fft, lines, tile);
    for (long k = 0; k < fft->lines.length; k++)
        for (long w = 0; w < fft->width; w++) {
            Complex *in_line = lines + k * fft->lines.stride + w * fft->lines.line_stride,
                    *in_tile = tile + k * TILE_WIDTH + w;
            *(forward ? in_line : in_tile) = *(forward ? in_tile : in_line);
        }
    if (!forward)
        tile_fft_backward(fft, tile, lines);
}

static void transform(Space *base, Field *field, bool forward) {
    const CpuSpace *space = (const CpuSpace *)base;
    for (const TileFft *fft = space->fft; fft < space->fft + 3; fft++) {
        Lines lines = fft->lines;
        long total = lines.length > 1 ? base->grid.size / lines.length : 0;
#pragma omp parallel for num_threads(threads_now(space->threads))
        for (long line = 0; line < total; line += fft->width) {
            long start =
                line / lines.count * lines.count * lines.length + line % lines.count * lines.line_stride;
            transform_tile(fft, (Complex *)field + start,
                           space->tiles + omp_get_thread_num() * space->tile_size, forward);
        }
    }
}

const Backend cpu_backend = {
    "cpu",    open_space, close_space, new_field,           free_field,         upload,
    download, run,        transform,   &cpu_stepper_double, &cpu_stepper_single};
