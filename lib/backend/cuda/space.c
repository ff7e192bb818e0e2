// Fields in the GPU's memory.
#include "backend/cuda/space.h"

#include "base/core/vector.h"

#include <stdlib.h>

static size_t field_bytes(const Space *space) {
    return space_field_size(space) * sizeof(double complex);
}

// Like an FFT, the radial transform multiplies the norm by the root of its length.
static void upload_radial_axis(CudaSpace *space) {
    const Grid *grid = &space->base.grid;
    long n = grid->dim[DIM_RADIUS].count;
    double *factors = grid_density_factors(grid), *hankel = NEW(double, (n * n));
    vector_scale(n * n, hankel, sqrt((double)n), grid->dim[DIM_RADIUS].radial->hankel.matrix);

    space->grid.density_factor = space->density_factors = device_new(grid->size * sizeof *factors, factors);
    space->grid.hankel = space->hankel = device_new(n * n * sizeof *hankel, hankel);
    space->spare = device_new(grid->size * sizeof(double complex), NULL);
    free(hankel);
    free(factors);
}

static Space *open_space(const Grid *grid, int components) {
    CudaSpace *space = NEW(CudaSpace, 1);
    space->base = (Space){.backend = &cuda_backend, .grid = *grid, .components = components};
    for (int s = 0; s < 3; s++) {
        double *table = grid_axis_table(grid, s);
        space->grid.count[s] = grid->dim[s].count;
        space->grid.axis[s] = space->axis_tables[s] =
            device_new(sizeof(double) * AXIS_COLUMNS * grid->dim[s].count, table);
        free(table);
    }

    if (grid_is_axial(grid))
        upload_radial_axis(space);

    space->partial_sums = device_new(sizeof(double) * MAX_SUMS * device_threads(grid->size), NULL);
    space->work = device_new(sizeof(double) * MAX_SUMS * SUM_PARTS, NULL);
    space->sums = device_new(sizeof(Sums), NULL);
    space->fft = device_fft_plan(grid, false);
    return &space->base;
}

static void close_space(Space *base) {
    CudaSpace *space = (CudaSpace *)base;
    double *arrays[] = {space->axis_tables[0],  space->axis_tables[1], space->axis_tables[2],
                        space->partial_sums,    space->work,           space->sums,
                        space->density_factors, space->hankel,         space->spare};
    for (int a = 0; a < COUNT_OF(arrays) && arrays[a]; a++)
        device_free(arrays[a]);
    device_fft_free(space->fft);
    free(space);
}

static Field *new_field(Space *space) {
    return device_new(field_bytes(space), NULL);
}

static void free_field(Space *space, Field *field) {
    (void)space;
    device_free(field);
}

static void upload(Space *space, Field *field, const double complex *values) {
    device_upload(field, values, field_bytes(space));
}

static void download(Space *space, const Field *field, double complex *values) {
    device_download(values, field, field_bytes(space));
}

static Sums run(Space *base, const KernelCall *call) {
    const CudaSpace *space = (const CudaSpace *)base;
    Sums sums = {{0}};
    int count = kernel_sum_count(call->kind);
    device_launch(cuda_field_kernels[call->kind], base->grid.size,
                  &(Launch){space->grid, *call, space->partial_sums});
    if (count > 0) {
        device_sum(space->partial_sums, count, device_threads(base->grid.size), space->work, space->sums);
        device_download(sums.all, space->sums, count * sizeof(double));
    }
    return sums;
}

static void mix_folded(Space *space, Field *field, KernelKind kind) {
    for (int s = 0; s < 3; s++)
        if (dim_is_mirrored(&space->grid.dim[s]))
            run(space, &(KernelCall){kind, s, .out = field});
}

static void transform(Space *space, Field *out, const Field *in, bool forward) {
    const CudaSpace *own = (const CudaSpace *)space;
    if (own->hankel) {
        device_launch(cuda_step_kernels_double.hankel, space->grid.size,
                      &(Launch){own->grid, .map = {in, own->spare}});
        in = (const Field *)own->spare;
    }
    if (out != in)
        device_launch(cuda_step_kernels_double.load, space->grid.size,
                      &(Launch){own->grid, .map = {in, out}});

    if (!forward)
        mix_folded(space, out, KERNEL_FROM_COSINES);
    device_fft(own->fft, out, out, forward);
    if (forward)
        mix_folded(space, out, KERNEL_TO_COSINES);
}

const Backend cuda_backend = {
    .open = open_space,
    .close = close_space,
    .field_new = new_field,
    .field_free = free_field,
    .upload = upload,
    .download = download,
    .run = run,
    .transform = transform,
    .stepper_double = &cuda_stepper_double,
    .stepper_single = &cuda_stepper_single,
    .convolution = &cuda_convolution,
};
