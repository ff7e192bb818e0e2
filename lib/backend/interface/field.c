#include "backend/interface/field.h"

#include <assert.h>

Field *field_new(Space *space) {
    return space->backend->field_new(space);
}

void field_free(Space *space, Field *field) {
    space->backend->field_free(space, field);
}

void field_upload(Space *space, Field *field, const double complex *values) {
    space->backend->upload(space, field, values);
}

double complex *field_download(Space *space, const Field *field) {
    double complex *values = NEW(double complex, space_field_size(space));
    space->backend->download(space, field, values);
    return values;
}

Sums field_run(Space *space, KernelCall call) {
    Sums sums = space->backend->run(space, &call);
    const Grid *grid = &space->grid;
    if (call.kind == KERNEL_MOMENTS) {
        grid_share_across(grid, sums.moments.square);
        grid_share_across(grid, sums.moments.edge);
    } else if (call.kind == KERNEL_FLOW) {
        grid_share_across(grid, sums.flow.square);
        grid_share_across(grid, sums.flow.square_rate);
    } else if (call.kind == KERNEL_SPECTRUM) {
        grid_share_across(grid, sums.spectrum.kinetic);
        grid_share_across(grid, sums.spectrum.high);
    }
    return sums;
}

double field_combine(Space *space, Field *out, double complex p, const Field *a, double complex q,
                     const Field *b) {
    KernelCall call = {KERNEL_COMBINE,
                       .out = out,
                       .a = a,
                       .b = b,
                       .times_a = {creal(p), cimag(p)},
                       .times_b = {creal(q), cimag(q)}};
    return sqrt(field_run(space, call).overlap.norm);
}

void field_scale(Space *space, Field *out, double complex factor, const Field *a) {
    field_combine(space, out, factor, a, 0, a);
}

void field_copy(Space *space, Field *out, const Field *a) {
    for (long start = 0; start < space_field_size(space); start += space->grid.size)
        field_scale(space, (Field *)((double complex *)out + start), 1,
                    (const Field *)((const double complex *)a + start));
}

double complex field_dot(Space *space, const Field *a, const Field *b) {
    Sums sums = field_run(space, (KernelCall){KERNEL_DOT, .a = a, .b = b});
    return sums.overlap.re + I * sums.overlap.im;
}

double field_norm(Space *space, const Field *a) {
    return sqrt(creal(field_dot(space, a, a)));
}

double field_normalize(Space *space, Field *a) {
    double norm = field_norm(space, a);
    field_scale(space, a, 1 / norm, a);
    return norm;
}

void field_make_odd(Space *space, Field *a, int dim) {
    assert(!dim_is_folded(&space->grid.dim[dim]));
    field_run(space, (KernelCall){KERNEL_MAKE_ODD, dim, .out = a});
}

static void filter(Space *space, Field *out, const Field *a, const double weight[3], KernelCall multiply) {
    for (int s = 0; s < 3; s++)
        multiply.weight[s] = weight ? weight[s] : 1;
    multiply.out = out;
    multiply.times_a[0] = 1 / (double)space->grid.size;
    space->backend->transform(space, out, a, true);
    field_run(space, multiply);
    space->backend->transform(space, out, out, false);
}

void field_kinetic(Space *space, Field *out, const Field *a) {
    filter(space, out, a, NULL, (KernelCall){KERNEL_KINETIC});
}

void field_resolvent(Space *space, Field *out, const Field *a, double shift) {
    filter(space, out, a, NULL, (KernelCall){KERNEL_RESOLVENT, .shift = shift});
}

void field_diffuse(Space *space, Field *out, const Field *a, double time) {
    filter(space, out, a, NULL, (KernelCall){KERNEL_DIFFUSE, .time = time});
}

void field_kinetic_step(Space *space, Field *out, const Field *a, const double time[3]) {
    filter(space, out, a, time, (KernelCall){KERNEL_KINETIC_STEP, .time = 1});
}

void field_weighted_kinetic(Space *space, Field *out, const Field *a, const double weight[3]) {
    filter(space, out, a, weight, (KernelCall){KERNEL_KINETIC});
}

void field_product(Space *space, Field *out, const Field *a, const Field *b) {
    field_run(space, (KernelCall){KERNEL_PRODUCT, .out = out, .a = a, .b = b});
}

void field_multiply(Space *space, Field *out, const Field *real, const Field *a) {
    field_run(space, (KernelCall){KERNEL_MULTIPLY, .out = out, .a = a, .trap = real});
}

SpectrumSums field_spectrum(Space *space, const Field *a, double norm, Field *work) {
    space->backend->transform(space, work, a, true);
    SpectrumSums sums = field_run(space, (KernelCall){KERNEL_SPECTRUM, .a = work}).spectrum;
    for (int s = 0; s < 3; s++) {
        sums.kinetic[s] /= norm * norm * (double)space->grid.size;
        sums.high[s] /= norm * norm * (double)space->grid.size;
    }
    return sums;
}
