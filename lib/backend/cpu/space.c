// Fields in the host's memory.
#include "backend/cpu/convolution.h"
#include "backend/cpu/stepper.h"
#include "backend/cpu/team.h"
#include "backend/cpu/transform.h"
#include "backend/cpu/vector_maths.h"
#include "backend/interface/kernel_maths.h"
#include "base/system/threads.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

// Sums are taken over at most PARTS parts, and in each part over SUM_LANES lanes, so that their rounding
// depends neither on the threads nor on the vector unit.
enum { PARTS = 64, MIN_IN_PART = 1024, SUM_LANES = 8 };

// A kernel's output may be its input, but only at the same point.
#ifdef __clang__
#define LANES_ARE_INDEPENDENT
#else
#define LANES_ARE_INDEPENDENT _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#endif

typedef struct {
    Space base;
    KernelGrid grid;
    double *axis_tables[3], *density_factors;
    AxisTransform transforms[3];
    int threads;
    long scratch_size; // for each thread
    Complex *scratch;
} CpuSpace;

// A kernel does much less at a point than a time step, so threads pay only on grids so many times larger.
enum { STEP_COST_IN_KERNELS = 8 };

static Space *open_space(const Grid *grid, int components) {
    CpuSpace *space = NEW(CpuSpace, 1);
    space->base = (Space){.backend = &cpu_backend, .grid = *grid, .components = components};
    for (int s = 0; s < 3; s++) {
        space->grid.count[s] = grid->dim[s].count;
        space->grid.axis[s] = space->axis_tables[s] = grid_axis_table(grid, s);
        space->transforms[s] = dim_transform_new(grid, s, space->axis_tables[s]);
        space->scratch_size += dim_transform_scratch(&space->transforms[s]);
    }

    space->grid.density_factor = space->density_factors = grid_density_factors(grid);
    space->threads = team_size(grid->size / STEP_COST_IN_KERNELS, PARTS);
    space->scratch = NEW(Complex, space->threads * space->scratch_size);
    return &space->base;
}

static void close_space(Space *base) {
    CpuSpace *space = (CpuSpace *)base;
    for (int s = 0; s < 3; s++) {
        dim_transform_free(&space->transforms[s]);
        free(space->axis_tables[s]);
    }
    free(space->density_factors);
    free(space->scratch);
    free(space);
}

static Field *new_field(Space *space) {
    return (Field *)NEW(Complex, space_field_size(space));
}

static void free_field(Space *space, Field *field) {
    (void)space;
    free(field);
}

static void upload(Space *space, Field *field, const double complex *values) {
    memcpy(field, values, space_field_size(space) * sizeof *values);
}

static void download(Space *space, const Field *field, double complex *values) {
    memcpy(values, field, space_field_size(space) * sizeof *values);
}

// `count` points of one row, from `start` on.
POINTWISE void run_row(KernelKind kind, KernelPoint start, long count) {
    long done = 0;
    for (; !is_mirror_kernel(kind) && done + SUM_LANES <= count; done += SUM_LANES) {
        LANES_ARE_INDEPENDENT
        for (int lane = 0; lane < SUM_LANES; lane++)
            kernel_at(kind, (KernelPoint){start.call, start.grid, start.i + done + lane, start.j0, start.j1,
                                          start.j2 + (int)done + lane, start.sums + lane, SUM_LANES});
    }

    for (; done < count; done++)
        kernel_at(kind, (KernelPoint){start.call, start.grid, start.i + done, start.j0, start.j1,
                                      start.j2 + (int)done, start.sums, SUM_LANES});
}

// Runs a kernel on the points from `first` up to `end`. A kernel that needs no indices takes them as one row.
POINTWISE Sums run_part(KernelKind kind, bool needs_indices, KernelCall call, KernelGrid grid, long first,
                        long end) {
    double lanes[MAX_SUMS][SUM_LANES] = {{0}};
    for (long i = first, row_end; i < end; i = row_end) {
        long row = i / grid.count[2];
        row_end = needs_indices && (row + 1) * grid.count[2] < end ? (row + 1) * grid.count[2] : end;
        KernelPoint start = {.call = &call,
                             .grid = &grid,
                             .i = i,
                             .j0 = (int)(row / grid.count[1]),
                             .j1 = (int)(row % grid.count[1]),
                             .j2 = (int)(i % grid.count[2]),
                             .sums = (double *)lanes};
        run_row(kind, start, row_end - i);
    }

    Sums sums = {{0}};
    for (int k = 0; k < MAX_SUMS; k++)
        for (int lane = 0; lane < SUM_LANES; lane++)
            sums.all[k] += lanes[k][lane];
    return sums;
}

POINTWISE Sums run_any_kernel(const KernelCall *call, KernelGrid grid, long first, long end) {
    switch (call->kind) {
#define RUN_KERNEL(name, sums, indexed)                                                                      \
    case KERNEL_##name: return run_part(KERNEL_##name, indexed, *call, grid, first, end);
        FOR_EACH_KERNEL(RUN_KERNEL)
    default: return (Sums){{0}};
    }
}

// A Cartesian grid gets loops of its own, with no factor on the density.
static Sums run_kernel_on(const CpuSpace *space, const KernelCall *call, long first, long end) {
    KernelGrid grid = space->grid;
    if (grid.density_factor)
        return run_any_kernel(call, grid, first, end);
    grid.density_factor = NULL;
    return run_any_kernel(call, grid, first, end);
}

static Sums run(Space *base, const KernelCall *call) {
    const CpuSpace *space = (const CpuSpace *)base;
    long size = base->grid.size, parts = size < (long)MIN_IN_PART * PARTS ? size / MIN_IN_PART + 1 : PARTS;
    Sums partial[PARTS], total = {{0}};
#pragma omp parallel for num_threads(threads_now(space->threads))
    for (long part = 0; part < parts; part++)
        partial[part] = run_kernel_on(space, call, size * part / parts, size * (part + 1) / parts);

    for (long part = 0; part < parts; part++)
        for (int k = 0; k < kernel_sum_count(call->kind); k++)
            total.all[k] += partial[part].all[k];
    return total;
}

static void transform(Space *base, Field *out, const Field *in, bool forward) {
    const CpuSpace *space = (const CpuSpace *)base;
    long size = base->grid.size;
    if (out != in && !(forward && dim_transform_can_copy(&space->transforms[2]))) {
        run(base, &(KernelCall){KERNEL_COMBINE, .out = out, .a = in, .b = in, .times_a = {1}});
        in = out;
    }

    for (int pass = 0; pass < 3; pass++, in = out) {
        const AxisTransform *along = &space->transforms[forward ? 2 - pass : pass];
        long pieces = dim_transform_pieces(along, size);
#pragma omp parallel for num_threads(threads_now(pieces ? space->threads : 1))
        for (long piece = 0; piece < pieces; piece++)
            dim_transform_run(along, (Complex *)out, (const Complex *)in, size, piece, forward,
                              space->scratch + omp_get_thread_num() * space->scratch_size);
    }
}

const Backend cpu_backend = {
    .open = open_space,
    .close = close_space,
    .field_new = new_field,
    .field_free = free_field,
    .upload = upload,
    .download = download,
    .run = run,
    .transform = transform,
    .stepper_double = &cpu_stepper_double,
    .stepper_single = &cpu_stepper_single,
    .convolution = &cpu_convolution,
    .separates = true,
};
