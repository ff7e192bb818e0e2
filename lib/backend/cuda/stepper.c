// The time step on the GPU. A stretch's uniforms go up in one copy, and its sensitivities come down in one;
// between those the host only queues work.
#include "backend/cuda/space.h"
#include "equation/real.h"

#include <stdlib.h>

typedef struct {
    Stepper base;
    Arena arena;
    void **owned;
    int owned_count;
    Launch launch;        // the parts that never change
    MapLaunch kinetic[2]; // [backward]
    DeviceFft fft;
    Complex *spectrum, *tape;
    double *uniforms, *work, *totals;
} CudaStepper;

static const StepKernels *const kernels = &PRECISE(cuda_step_kernels);

static void *own(CudaStepper *s, long count, size_t size, const void *values) {
    return *ARENA_PUSH(&s->arena, s->owned, s->owned_count) = device_new(count * size, values);
}

static const void *own_rounded(CudaStepper *s, const double complex *values, int count) {
    Real *rounded = ARENA_NEW(&s->arena, Real, 2L * count);
    for (int k = 0; k < 2 * count; k++)
        rounded[k] = (Real)((const double *)values)[k];
    return own(s, count, sizeof(Complex), rounded);
}

static MapLaunch upload_kinetic(CudaStepper *s, const Grid *grid, double step) {
    MapLaunch map = {0};
    for (int slot = 0; slot < 3; slot++) {
        int n = grid->slot[slot].count;
        double complex *a = ARENA_NEW(&s->arena, double complex, 2L * n), *b = a + n;
        grid_kinetic_factors(grid, slot, step, a, b);
        map.own[slot] = own_rounded(s, a, n);
        map.partner[slot] = grid->slot[slot].folded ? own_rounded(s, b, n) : NULL;
    }
    return map;
}

static ProgramLaunch upload_program(CudaStepper *s, const Program *p, long threads) {
    ProgramLaunch program = {.value_end = p->value_end, .count = p->count};
    program.code = own(s, p->count, sizeof *p->code, p->code);
    program.tables = own(s, p->table_count, sizeof *p->tables, p->tables);
    program.outputs = own(s, p->output_count, sizeof *p->outputs, p->outputs);
    program.table_data = own(s, p->table_size, sizeof(double), p->table_data);
    program.splines = own(s, (long)p->graph->spline_size, sizeof(double), p->graph->splines);
    program.registers = own(s, p->registers * threads, sizeof(double), NULL);
    return program;
}

static Stepper *create(Space *space, const StepperPlan *plan) {
    CudaStepper *s = NEW(CudaStepper, 1);
    s->base = (Stepper){&PRECISE(cuda_stepper), space, *plan};
    long size = space->grid.size, threads = device_threads(size), controls = plan->program->output_count - 1;
    s->launch.grid = ((CudaSpace *)space)->grid;
    s->launch.program = upload_program(s, plan->program, threads);

    PhaseLaunch *phase = &s->launch.phase;
    *phase = (PhaseLaunch){.hbar = plan->hbar, .local = plan->local, .controls = controls};
    phase->psi = own(s, size, sizeof(Complex), NULL);
    phase->chi = own(s, size, sizeof(Complex), NULL);
    phase->kept = own(s, (controls + 1) * size, sizeof(double), NULL);
    phase->carried = own(s, controls * threads, sizeof(double), NULL);

    long sums = controls + OVERLAP_SUMS; // room for either kind
    phase->sums = own(s, sums * threads, sizeof(double), NULL);
    for (int backward = 0; backward <= plan->adjoint; backward++)
        s->kinetic[backward] = upload_kinetic(s, &space->grid, backward ? -plan->step : plan->step);

    s->fft = device_fft_plan(&space->grid, plan->single);
    s->spectrum = own(s, size, sizeof(Complex), NULL);
    s->uniforms = own(s, (long)MAX_STRETCH * plan->program->uniform_count, sizeof(double), NULL);
    s->work = own(s, sums * SUM_PARTS, sizeof(double), NULL);
    s->totals = own(s, sums * MAX_STRETCH, sizeof(double), NULL);
    return &s->base;
}

static void destroy(Stepper *stepper) {
    CudaStepper *s = (CudaStepper *)stepper;
    for (int k = 0; k < s->owned_count; k++)
        device_free(s->owned[k]);
    device_fft_free(s->fft);
    arena_free(&s->arena);
    free(s);
}

static void reserve_tape(Stepper *stepper, long slots) {
    CudaStepper *s = (CudaStepper *)stepper;
    s->tape = own(s, slots * stepper->space->grid.size, sizeof(Complex), NULL);
}

static void run_map(const CudaStepper *s, Kernel kernel, MapLaunch map) {
    Launch launch = s->launch;
    launch.program.uniforms = s->uniforms;
    launch.map = map;
    device_launch(kernel, s->base.space->grid.size, &launch);
}

static void load(Stepper *stepper, Wave wave, const Field *field) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    run_map(s, kernels->load,
            (MapLaunch){field, wave == WAVE_PSI ? s->launch.phase.psi : s->launch.phase.chi});
}

static void store(Stepper *stepper, Field *psi) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    run_map(s, kernels->store, (MapLaunch){s->launch.phase.psi, psi});
}

static void potential(Stepper *stepper, const double *uniforms, Field *out) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    device_upload(s->uniforms, uniforms, stepper->plan.program->uniform_count * sizeof(double));
    run_map(s, kernels->potential, (MapLaunch){.out = out});
}

static void kinetic_step(const CudaStepper *s, void *wave, bool backward) {
    MapLaunch map = s->kinetic[backward];
    map.in = s->spectrum;
    map.out = wave;
    device_fft(s->fft, wave, s->spectrum, true);
    run_map(s, kernels->kinetic, map);
    device_fft(s->fft, wave, wave, false);
}

static void sweep(const CudaStepper *s, const Stretch *stretch, bool backward) {
    long size = s->base.space->grid.size, width = s->base.plan.program->uniform_count;
    Launch launch = s->launch;
    PhaseLaunch *phase = &launch.phase;
    device_upload(s->uniforms, stretch->uniforms, stretch->steps * width * sizeof(double));

    for (int visited = stretch->first_visit; visited < stretch->end_visit; visited++) {
        Visit visit = stretch_visit(&s->base.plan, stretch, backward, visited);
        if (visit.moves[WAVE_PSI])
            kinetic_step(s, phase->psi, backward);
        if (visit.moves[WAVE_CHI])
            kinetic_step(s, phase->chi, backward);
        phase->tau = visit.tau;
        phase->has_kept = visit.has_kept;
        phase->has_fresh = visit.has_fresh;
        phase->tape = visit.tape_slot >= 0 ? s->tape + visit.tape_slot * size : NULL;
        launch.program.uniforms = s->uniforms + visit.fresh_step * width;
        device_launch(backward              ? kernels->backward
                      : visit.takes_overlap ? kernels->overlap
                                            : kernels->forward,
                      size, &launch);
        if (visit.takes_overlap)
            device_sum(phase->sums, OVERLAP_SUMS, device_threads(size), s->work,
                       s->totals + (long)visit.node * OVERLAP_SUMS);
        if (backward && visit.has_kept && phase->controls > 0)
            device_sum(phase->sums, phase->controls, device_threads(size), s->work,
                       s->totals + visit.node * phase->controls);
    }
}

static void forward(Stepper *stepper, const Stretch *stretch) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    sweep(s, stretch, false);
    if (stretch->overlaps)
        device_download(stretch->overlaps, s->totals, sizeof(double) * OVERLAP_SUMS * stretch->steps);
}

static void backward(Stepper *stepper, const Stretch *stretch, double *sensitivity) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    sweep(s, stretch, true);
    device_download(sensitivity, s->totals, stretch->steps * s->launch.phase.controls * sizeof(double));
}

const StepperOps PRECISE(cuda_stepper) = {
    .create = create,
    .destroy = destroy,
    .reserve_tape = reserve_tape,
    .load = load,
    .store = store,
    .forward = forward,
    .backward = backward,
    .potential = potential,
};
