#include "backend/cpu/stepper.h"

#include "backend/cpu/step_loop.h"
#include "backend/cpu/vector.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static long field_size(const CpuStepper *s) {
    return round_up(s->planes, s->group) * s->layout.plane_stride;
}

static Real *lay_out_absorber(CpuStepper *s, const double *const absorber[3]) {
    const StorageAxis *dim = s->base.space->grid.dim;
    Real *plane = ARENA_NEW(&s->arena, Real, s->layout.plane);
    for (long row = 0; row < dim[1].count; row++)
        for (long i = 0; i < dim[2].count; i++)
            plane[row * s->layout.pitch + i] = (Real)(absorber[1][row] * absorber[2][i]);
    return plane;
}

static Real *lay_out_density_factors(CpuStepper *s) {
    const Grid *grid = &s->base.space->grid;
    Real *plane = ARENA_NEW(&s->arena, Real, s->layout.plane);
    for (long i = 0; i < s->layout.plane; i++)
        plane[i] = (Real)grid_density_factor(grid, i % s->layout.pitch);
    return plane;
}

static Stepper *create(Space *space, const StepperOptions *options) {
    CpuStepper *s = NEW(CpuStepper, 1);
    s->base = (Stepper){&PRECISE(cpu_stepper), space, *options};
    const Grid *grid = &space->grid;
    int n[3] = {grid->dim[0].count, grid->dim[1].count, grid->dim[2].count};
    Layout *layout = &s->layout;
    layout->pitch = round_up(n[2], COMPLEX_LANES);
    layout->plane = round_up(n[1] * layout->pitch, CHUNK);

    // An odd multiple, or the planes would compete for the same cache sets.
    layout->plane_stride = (layout->plane / TILE_WIDTH | 1) * TILE_WIDTH;
    s->planes = n[0];
    s->group = n[1] == 1 && n[0] > 1 ? TILE_WIDTH : 1;
    s->threads = team_size(grid->size, s->planes / s->group);

    Lines lines[3] = {{n[0], layout->plane_stride, CHUNK, 1},
                      {n[1], layout->pitch, layout->pitch, 1},
                      {n[2], 1, n[1] * s->group, s->group > 1 ? layout->plane_stride : layout->pitch}};
    for (int set = 0; set <= (options->adjoint || options->stretches); set++)
        for (int dim = 0; dim < 3; dim++) {
            s->kinetic[set][dim] = kinetic_new(grid, dim, lines[dim]);
            kinetic_set_time(&s->kinetic[set][dim], set ? -options->step : options->step);
        }

    for (StepperField which = FIELD_PSI; which <= FIELD_CHI; which++)
        s->fields[which] = ARENA_NEW(&s->arena, Complex, field_size(s));
    s->evaluator = evaluator_new(options->program, *layout, s->threads);
    s->across = ARENA_NEW(&s->arena, Share, 2L * s->threads);
    s->within = s->across + s->threads;
    s->tiles = ARENA_NEW(&s->arena, Complex *, s->threads);
    for (int thread = 0; thread < s->threads; thread++)
        s->tiles[thread] = ARENA_NEW(&s->arena, Complex, ((long)n[0] + n[1] + n[2]) * TILE_WIDTH);

    long outputs = options->program->output_count;
    s->absorber = options->absorber[0] ? lay_out_absorber(s, options->absorber) : NULL;
    s->density_factors = grid_is_axial(grid) ? lay_out_density_factors(s) : NULL;
    for (int k = 0; k <= options->adjoint && options->dipoles; k++)
        s->dipolar[k] = ARENA_NEW(&s->arena, double, s->planes * layout->plane);
    s->kept = ARENA_NEW(&s->arena, double, options->by_node ? 0 : outputs * s->planes * layout->plane);
    s->partial = ARENA_NEW(&s->arena, double, (outputs + OVERLAP_SUMS) * s->planes * MAX_NODES);
    return &s->base;
}

static void destroy(Stepper *stepper) {
    CpuStepper *s = (CpuStepper *)stepper;
    for (int k = 0; k < 6; k++)
        kinetic_free(&s->kinetic[k / 3][k % 3]);
    evaluator_free(s->evaluator);
    arena_free(&s->arena);
    free(s);
}

static void reserve_tape(Stepper *stepper, long slots) {
    assert(!((CpuStepper *)stepper)->tape);
    CpuStepper *s = (CpuStepper *)stepper;
    s->tape = ARENA_NEW(&s->arena, Complex, slots * stepper->space->grid.size);
}

static long row_start(const CpuStepper *s, long row) {
    long rows = s->base.space->grid.dim[1].count;
    return row / rows * s->layout.plane_stride + row % rows * s->layout.pitch;
}

static void load(Stepper *stepper, StepperField which, const Field *field) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    const double *values = (const double *)field;
    long length = stepper->space->grid.dim[2].count;
    memset(s->fields[which], 0,
           field_size(s) * sizeof(Complex)); // an earlier run may have left NaN in the padding
    for (long row = 0; row < stepper->space->grid.size / length; row++) {
        Real *to = (Real *)(s->fields[which] + row_start(s, row));
        for (long i = 0; i < 2 * length; i++)
            to[i] = (Real)values[2 * row * length + i];
    }
}

static void store(Stepper *stepper, Field *psi) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    double *values = (double *)psi;
    long length = stepper->space->grid.dim[2].count;
    for (long row = 0; row < stepper->space->grid.size / length; row++) {
        const Real *from = (const Real *)(s->fields[FIELD_PSI] + row_start(s, row));
        for (long i = 0; i < 2 * length; i++)
            values[2 * row * length + i] = from[i];
    }
}

static void potential(Stepper *stepper, const double *uniforms, Field *out) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    long rows = stepper->space->grid.dim[1].count, length = stepper->space->grid.dim[2].count;
    double complex *values = (double complex *)out;
    double *padded = NEW(double, s->layout.plane), per_hbar = 1 / stepper->options.hbar;

    evaluator_prepare(s->evaluator, 0, 1, uniforms, false);
    for (long plane = 0; plane < s->planes; plane++) {
        for (long start = 0; start < s->layout.plane; start += BLOCK) {
            evaluator_run(s->evaluator, 0, plane, start, block_size(s, start), false);
            memcpy(padded + start, evaluator_output(s->evaluator, 0, 0),
                   block_size(s, start) * sizeof(double));
        }
        for (long row = 0; row < rows; row++)
            for (long i = 0; i < length; i++)
                *values++ = padded[row * s->layout.pitch + i] * per_hbar;
    }
    free(padded);
}

const StepperOps PRECISE(cpu_stepper) = {
    .create = create,
    .destroy = destroy,
    .reserve_tape = reserve_tape,
    .load = load,
    .store = store,
    .advance = cpu_advance,
    .potential = potential,
};
