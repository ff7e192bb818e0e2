// The time step on the GPU. A batch's uniforms go up in one copy, and its sums come down in one; in between,
// the host only queues work.
#include "backend/cuda/space.h"
#include "model/equation/real.h"

#include <assert.h>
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

// Allocates device memory that destroy() releases.
static void *own(CudaStepper *s, long count, size_t size, const void *values) {
    return *ARENA_PUSH(&s->arena, s->owned, s->owned_count) = device_new(count * size, values);
}

static void set_kinetic_times(const CudaStepper *s, bool backward, const double times[3]) {
    Launch launch = {s->launch.grid, .map = s->kinetic[backward]};
    for (int dim = 0; dim < 3; dim++)
        launch.map.time[dim] = backward ? -times[dim] : times[dim];
    device_launch(kernels->factors, launch.grid.count[0] + launch.grid.count[1] + launch.grid.count[2],
                  &launch);
}

static void make_kinetic(CudaStepper *s, bool backward) {
    const StorageAxis *dims = s->base.space->grid.dim;
    double step = s->base.options.step;
    for (int dim = 0; dim < 3; dim++) {
        s->kinetic[backward].own[dim] = own(s, dims[dim].count, sizeof(Complex), NULL);
        s->kinetic[backward].partner[dim] =
            dim_is_mirrored(&dims[dim]) ? own(s, dims[dim].count, sizeof(Complex), NULL) : NULL;
    }
    set_kinetic_times(s, backward, (double[3]){step, step, step});
}

static ProgramLaunch upload_program(CudaStepper *s, const Program *p, long threads) {
    assert(p->sum_count == 0);
    ProgramLaunch program = {.value_end = p->value_end, .count = p->count};
    program.code = own(s, p->count, sizeof *p->code, p->code);
    program.tables = own(s, p->table_count, sizeof *p->tables, p->tables);
    program.outputs = own(s, p->output_count, sizeof *p->outputs, p->outputs);
    program.table_data = own(s, p->table_size, sizeof(double), p->table_data);
    program.splines = own(s, (long)p->graph->spline_size, sizeof(double), p->graph->splines);
    program.registers = own(s, p->registers * threads, sizeof(double), NULL);
    return program;
}

static Stepper *create(Space *space, const StepperOptions *options) {
    CudaStepper *s = NEW(CudaStepper, 1);
    s->base = (Stepper){&PRECISE(cuda_stepper), space, *options};
    long size = space->grid.size, threads = device_threads(size), outputs = options->program->output_count;
    s->launch.grid = ((CudaSpace *)space)->grid;
    s->launch.program = upload_program(s, options->program, threads);

    PhaseLaunch *phase = &s->launch.phase;
    *phase = (PhaseLaunch){.step = options->step,
                           .hbar = options->hbar,
                           .by_node = options->by_node,
                           .outputs = options->outputs};
    phase->psi = own(s, size, sizeof(Complex), NULL);
    phase->chi = own(s, size, sizeof(Complex), NULL);
    phase->kept = own(s, (options->by_node ? 1 : outputs) * size, sizeof(double), NULL);
    phase->carried = own(s, (outputs + LOCAL_COEFFICIENTS) * threads, sizeof(double), NULL);
    for (int k = 0; k <= options->adjoint && options->dipoles; k++)
        phase->dipolar[k] = own(s, size, sizeof(double), NULL);
    for (int dim = 0; dim < 3 && options->absorber[0]; dim++)
        phase->absorber[dim] = own(s, space->grid.dim[dim].count, sizeof(double), options->absorber[dim]);

    long sums = outputs + OVERLAP_SUMS; // room for any kind
    phase->sums = own(s, sums * threads, sizeof(double), NULL);
    for (int backward = 0; backward <= options->adjoint; backward++)
        make_kinetic(s, backward);

    s->fft = device_fft_plan(&space->grid, options->single);
    s->spectrum = own(s, size, sizeof(Complex), NULL);
    s->uniforms = own(s, (MAX_BATCH_STEPS + 1L) * options->program->uniform_count, sizeof(double), NULL);
    s->work = own(s, sums * SUM_PARTS, sizeof(double), NULL);
    s->totals = own(s, sums * (MAX_BATCH_STEPS + 1), sizeof(double), NULL);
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
    assert(!((CudaStepper *)stepper)->tape);
    CudaStepper *s = (CudaStepper *)stepper;
    s->tape = own(s, slots * stepper->space->grid.size, sizeof(Complex), NULL);
}

static void run_map(const CudaStepper *s, Kernel kernel, MapLaunch map) {
    Launch launch = s->launch;
    launch.program.uniforms = s->uniforms;
    launch.map = map;
    device_launch(kernel, s->base.space->grid.size, &launch);
}

static void load(Stepper *stepper, StepperField which, const Field *field) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    run_map(s, kernels->load,
            (MapLaunch){field, which == FIELD_PSI ? s->launch.phase.psi : s->launch.phase.chi});
}

static void store(Stepper *stepper, Field *psi) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    run_map(s, kernels->store, (MapLaunch){s->launch.phase.psi, psi});
}

static void potential(Stepper *stepper, const double *uniforms, Field *out) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    device_upload(s->uniforms, uniforms, stepper->options.program->uniform_count * sizeof(double));
    run_map(s, kernels->potential, (MapLaunch){.out = out});
}

static void kinetic_step(const CudaStepper *s, void *values, bool backward) {
    MapLaunch map = s->kinetic[backward];
    map.in = s->spectrum;
    map.out = values;
    bool is_axial = s->launch.grid.hankel;

    if (is_axial)
        run_map(s, kernels->hankel, (MapLaunch){values, s->spectrum});
    device_fft(s->fft, is_axial ? s->spectrum : values, s->spectrum, true);
    run_map(s, kernels->kinetic, map);
    device_fft(s->fft, values, is_axial ? s->spectrum : values, false);
    if (is_axial)
        run_map(s, kernels->hankel, (MapLaunch){s->spectrum, values});
}

static void make_stage(const CudaStepper *s, const StepBatch *batch, bool backward, NodeStage stage) {
    const StepperOptions *options = &s->base.options;
    long size = s->base.space->grid.size;
    Launch launch = s->launch;
    PhaseLaunch *phase = &launch.phase;
    if (options->stretches && stage.arrives)
        set_kinetic_times(s, backward, stage.kinetic_time);
    if (stage.moves[FIELD_PSI])
        kinetic_step(s, phase->psi, backward);
    if (stage.moves[FIELD_CHI])
        kinetic_step(s, phase->chi, backward);

    phase->tau = stage.tau;
    phase->local = batch->nodes[stage.node].local;
    phase->dipolar_strength = batch->nodes[stage.node].dipolar;
    phase->backward = backward;
    phase->has_kept = stage.has_kept;
    phase->has_fresh = stage.has_fresh;
    phase->arrives = stage.arrives;
    phase->departs = stage.departs;
    phase->tape = stage.tape_slot >= 0 ? s->tape + stage.tape_slot * size : NULL;
    launch.program.uniforms = s->uniforms + stage.row * options->program->uniform_count;
    if (options->dipoles)
        device_launch(kernels->prepare, size, &launch);
    for (int k = 0; k <= backward && options->dipoles; k++)
        cuda_convolve(options->dipoles, phase->dipolar[k], 1);
    device_launch(backward              ? kernels->backward
                  : stage.takes_overlap ? kernels->overlap
                                        : kernels->forward,
                  size, &launch);

    long width = batch_sum_count(options, batch, backward);
    if (width > 0)
        device_sum(phase->sums, width, device_threads(size), s->work, s->totals + stage.node * width);
}

static void advance(Stepper *stepper, const StepBatch *batch, bool backward) {
    const CudaStepper *s = (const CudaStepper *)stepper;
    const StepperOptions *options = &stepper->options;
    long rows = batch->steps + options->by_node;
    device_upload(s->uniforms, batch->uniforms, rows * options->program->uniform_count * sizeof(double));

    for (int stage_index = batch->first_stage; stage_index < batch->end_stage; stage_index++)
        make_stage(s, batch, backward, batch_stage(options, batch, backward, stage_index));

    long width = batch_sum_count(options, batch, backward), first = batch->first_stage * width;
    if (width > 0)
        device_download(batch->sums + first, s->totals + first,
                        (batch->end_stage * width - first) * sizeof(double));
}

const StepperOps PRECISE(cuda_stepper) = {
    .create = create,
    .destroy = destroy,
    .reserve_tape = reserve_tape,
    .load = load,
    .store = store,
    .advance = advance,
    .potential = potential,
};
