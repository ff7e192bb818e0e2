// The time step on the CPU. Each step passes over the field twice: plane by plane (the kinetic factors of
// storage axes 1 and 2, the potential and the phase, all in cache), then across the planes (the factor of
// axis 0).
#include "backend/cpu/step_loop.h"

#include "backend/cpu/blocks.h"
#include "backend/cpu/convolution.h"
#include "backend/cpu/vector.h"
#include "base/system/threads.h"

#include <omp.h>
#include <string.h>

// One node of a batch, as one thread sees it.
typedef struct {
    NodeStage stage;
    int thread;
    bool backward;
    PhaseRates rates;
    Complex *tape;
    const Kinetic *kinetic;
    const NodeTerms *terms;
    int width; // how many sums a node has
} Pass;

static const double *output_of(const CpuStepper *s, const Pass *pass, int output) {
    return evaluator_output(s->evaluator, pass->thread, output);
}

static double *sums_of(const CpuStepper *s, const Pass *pass, long plane) {
    return s->partial + (plane * MAX_NODES + pass->stage.node) * pass->width;
}

// Sets `turns` to the trap's phase for a block, in units of 2 pi, and keeps the new V for the next node.
static void trap_block(const CpuStepper *s, const Pass *pass, long plane, long start, long count,
                       Real *turns) {
    PhaseRates rates = pass->rates;
    if (pass->stage.has_fresh)
        evaluator_run(s->evaluator, pass->thread, plane, start, count, pass->backward);
    const double *fresh = output_of(s, pass, 0);

    if (s->base.options.by_node) {
#pragma omp simd
        for (long i = 0; i < count; i++)
            turns[i] = trap_turns(rates, fresh[i], fresh[i]);
        return;
    }

    double *kept = s->kept + plane * s->layout.plane + start;
    fresh = pass->stage.has_fresh ? fresh : kept;
    const double *other = pass->stage.has_kept ? kept : fresh;
#pragma omp simd
    for (long i = 0; i < count; i++) {
        double value = fresh[i];
        turns[i] = trap_turns(rates, other[i], value);
        kept[i] = value;
    }
}

// A node's s counts towards the step after it (whose dV is kept) and the step before (whose dV is fresh).
static void gather_for_steps(const CpuStepper *s, const Pass *pass, long plane, long start, long count,
                             const Real *sensitivity) {
    double *sums = sums_of(s, pass, plane);
    for (int c = 0; c < s->base.options.outputs.slopes; c++) {
        double *kept = s->kept + ((c + 1) * s->planes + plane) * s->layout.plane + start, after = 0,
               before = 0;
        const double *fresh = pass->stage.has_fresh ? output_of(s, pass, c + 1) : kept;
#pragma omp simd reduction(+ : after, before)
        for (long i = 0; i < count; i++) {
            after += sensitivity[i] * kept[i];
            before += sensitivity[i] * fresh[i];
            kept[i] = fresh[i];
        }
        if (pass->stage.has_kept)
            sums[c] += after;
        if (pass->stage.has_fresh)
            sums[c - pass->width] += before;
    }
}

static void gather_for_node(const CpuStepper *s, const Pass *pass, long plane, long count,
                            const Real *sensitivity, const Real *psi, Real *chi) {
    Outputs outputs = s->base.options.outputs;
    double *sums = sums_of(s, pass, plane);
    int output = 1 + outputs.means;
    for (int k = 0; k < outputs.slopes; k++)
        *sums++ += imag_product_block(output_of(s, pass, output++), sensitivity, count);
    if (outputs.sources)
        source_block(2 * pass->stage.tau, output_of(s, pass, output++), psi, chi, count);
    for (int k = 0; k < outputs.source_slopes; k++)
        *sums++ += weigh_block(output_of(s, pass, output++), psi, count);
}

// The tape holds no padding, so that its size is the stated one.
static void exchange_with_tape(const CpuStepper *s, const Pass *pass, long plane) {
    long rows = s->base.space->grid.dim[1].count, length = s->base.space->grid.dim[2].count;
    if (length == s->layout.pitch) {
        length *= rows;
        rows = 1;
    }
    for (long row = 0; row < rows; row++) {
        Complex *live = s->fields[FIELD_PSI] + plane * s->layout.plane_stride + row * s->layout.pitch;
        Complex *taped = pass->tape + (plane * rows + row) * length;
        memcpy(pass->backward ? live : taped, pass->backward ? taped : live, length * sizeof(Complex));
    }
}

POINTWISE void phase_block(const CpuStepper *s, const Pass *pass, long plane, long start,
                           const Real *factors) {
    _Alignas(64) Real turns[BLOCK];
    long count = block_size(s, start), at = plane * s->layout.plane_stride + start;
    Real *psi = (Real *)(s->fields[FIELD_PSI] + at), *chi = (Real *)(s->fields[FIELD_CHI] + at);
    double dipolar = pass->stage.tau * pass->terms->dipolar;
    trap_block(s, pass, plane, start, count, turns);
    for (long i = 0; i < count && s->dipolar[0]; i++)
        turns[i] += (Real)(dipolar / (2 * PI) * s->dipolar[0][plane * s->layout.plane + start + i]);

    if (pass->backward) {
        backward_block(pass->rates, turns, factors, psi, chi, count);
        if (s->dipolar[1])
            source_block(2 * dipolar, s->dipolar[1] + plane * s->layout.plane + start, psi, chi, count);
        for (int k = 0, coefficients = s->base.options.outputs.coefficients; k < coefficients; k++)
            sums_of(s, pass, plane)[pass->width - coefficients + k] +=
                coefficient_block(k, turns, factors, psi, count);
        if (s->base.options.by_node)
            gather_for_node(s, pass, plane, count, turns, psi, chi);
        else
            gather_for_steps(s, pass, plane, start, count, turns);
    } else if (pass->stage.takes_overlap) {
        overlap_block(pass->rates, turns, factors, psi, chi, count, sums_of(s, pass, plane));
    } else {
        for (int k = 0; k < s->base.options.outputs.means; k++)
            sums_of(s, pass, plane)[k] += weigh_block(output_of(s, pass, 1 + k), psi, count);
        forward_block(pass->rates, turns, factors, psi, count);
    }
}

// Half a step's losses. They stand on each side of the kinetic step: the absorber next to it, and three-body
// loss further out.
static void damp_plane(const CpuStepper *s, const Pass *pass, long plane, bool is_arriving) {
    Real *psi = (Real *)(s->fields[FIELD_PSI] + plane * s->layout.plane_stride),
         *chi = (Real *)(s->fields[FIELD_CHI] + plane * s->layout.plane_stride);
    LocalTerm local = pass->terms->local;
    for (int order = 0; order < 2; order++)
        if (order != is_arriving && s->absorber)
            absorb_block((Real)s->base.options.absorber[0][plane], s->absorber, pass->backward ? chi : psi,
                         s->layout.plane);
        else if (order == is_arriving && local.loss != 0 && pass->backward)
            loss_adjoint_block(local, s->base.options.step / 2, s->density_factors, !is_arriving, psi, chi,
                               s->layout.plane);
        else if (order == is_arriving && local.loss != 0)
            loss_block(local, s->base.options.step / 2, s->density_factors, psi, s->layout.plane);
}

// Everything on a node that comes before the phase, including the densities that the dipoles convolve.
static void prepare_plane(const CpuStepper *s, const Pass *pass, long plane) {
    const Real *psi = (Real *)(s->fields[FIELD_PSI] + plane * s->layout.plane_stride),
               *chi = (Real *)(s->fields[FIELD_CHI] + plane * s->layout.plane_stride);
    if (pass->tape && pass->backward)
        exchange_with_tape(s, pass, plane);
    if (pass->stage.arrives)
        damp_plane(s, pass, plane, true);
    for (int k = 0; k <= pass->backward && s->dipolar[0]; k++)
        product_block(k, k ? chi : psi, psi, s->dipolar[k] + plane * s->layout.plane, s->layout.plane);
}

static void phase_plane(const CpuStepper *s, const Pass *pass, long plane) {
    for (long start = 0; start < s->layout.plane; start += BLOCK)
        if (s->density_factors)
            phase_block(s, pass, plane, start, s->density_factors + start);
        else
            phase_block(s, pass, plane, start, NULL);

    if (pass->tape && !pass->backward)
        exchange_with_tape(s, pass, plane);
    if (pass->stage.departs)
        damp_plane(s, pass, plane, false);
}

// The dipoles' potential needs the density of all planes, so their phase has a pass of its own.
static void pass_with_dipoles(CpuStepper *s, const Pass *pass, int threads) {
    barrier_wait(&s->barrier, threads);
    for (int k = 0; k <= pass->backward; k++) {
        RealGrid grid = {s->dipolar[k], {s->layout.plane, s->layout.pitch, 1}};
        convolution_in_team(s->base.options.dipoles, grid, grid, &s->barrier, pass->thread, threads);
    }
    for (long plane = s->planes * pass->thread / threads; plane < s->planes * (pass->thread + 1) / threads;
         plane++)
        phase_plane(s, pass, plane);
}

// A pass is cut finer than the number of threads, so that a fast thread can help a slow one.
enum { ITEMS_PER_THREAD = 8 };

static void pass_across_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long width = round_up(s->layout.plane / ((long)ITEMS_PER_THREAD * threads) + 1, CHUNK),
         count = (s->layout.plane + width - 1) / width;
    for (long item; (item = share_next(s->across, pass->thread, threads, count)) >= 0;)
        for (StepperField which = FIELD_PSI; which <= FIELD_CHI; which++)
            if (pass->stage.moves[which])
                kinetic_apply(&pass->kinetic[0], s->fields[which] + item * width,
                              item < count - 1 ? width : s->layout.plane - item * width,
                              s->tiles[pass->thread]);
}

static void pass_within_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long groups = (s->planes + s->group - 1) / s->group;
    const Kinetic *kinetic = pass->kinetic;
    for (long group; (group = share_next(s->within, pass->thread, threads, groups)) >= 0;) {
        long first = group * s->group;
        for (StepperField which = FIELD_PSI; which <= FIELD_CHI; which++)
            if (pass->stage.moves[which])
                for (int dim = 2; dim > 0; dim--)
                    kinetic_apply(&kinetic[dim], s->fields[which] + first * s->layout.plane_stride,
                                  kinetic[dim].lines.count, s->tiles[pass->thread]);
        for (long plane = first; plane < first + s->group && plane < s->planes; plane++) {
            prepare_plane(s, pass, plane);
            if (!s->dipolar[0])
                phase_plane(s, pass, plane);
        }
    }
}

// Prepares a thread for one stage. Other threads may still be at the previous node, so new kinetic factors go
// into the other set.
static Pass plan_pass(CpuStepper *s, const StepBatch *batch, bool backward, int stage_index) {
    const StepperOptions *options = &s->base.options;
    NodeStage stage = batch_stage(options, batch, backward, stage_index);
    Kinetic *kinetic = s->kinetic[options->stretches ? stage_index % 2 : backward];
    Pass pass = {.stage = stage,
                 .thread = omp_get_thread_num(),
                 .backward = backward,
                 .rates = phase_rates(stage.tau, options->hbar, batch->nodes[stage.node].local),
                 .tape = stage.tape_slot >= 0 ? s->tape + stage.tape_slot * s->base.space->grid.size : NULL,
                 .kinetic = kinetic,
                 .terms = &batch->nodes[stage.node],
                 .width = batch_sum_count(options, batch, backward)};

    if (options->stretches && stage.arrives)
        for (int dim = pass.thread; dim < 3; dim += omp_get_num_threads())
            kinetic_set_time(&kinetic[dim], backward ? -stage.kinetic_time[dim] : stage.kinetic_time[dim]);

    return pass;
}

static void make_stages(CpuStepper *s, const StepBatch *batch, bool backward, int first, int end) {
#pragma omp parallel num_threads(threads_now(s->threads))
    for (int stage_index = first, threads = omp_get_num_threads(); stage_index < end; stage_index++) {
        Pass pass = plan_pass(s, batch, backward, stage_index);
        share_reset(&s->across[pass.thread]);
        barrier_wait(&s->barrier, threads);

        share_reset(&s->within[pass.thread]);
        if (pass.stage.has_fresh)
            evaluator_prepare(s->evaluator, pass.thread, threads,
                              batch->uniforms + pass.stage.row * s->base.options.program->uniform_count,
                              backward);
        if (pass.stage.arrives && s->planes > 1)
            pass_across_planes(s, &pass, threads);
        barrier_wait(&s->barrier, threads);

        pass_within_planes(s, &pass, threads);
        if (s->dipolar[0])
            pass_with_dipoles(s, &pass, threads);
    }
}

// Sums are added plane by plane, in a fixed order.
void cpu_advance(Stepper *stepper, const StepBatch *batch, bool backward) {
    // Some milliseconds of work, after which the number of threads may change.
    enum { POINTS_PER_TEAM = 500000 };
    CpuStepper *s = (CpuStepper *)stepper;
    int first = batch->first_stage, end = batch->end_stage;
    long width = batch_sum_count(&stepper->options, batch, backward), count = (end - first) * width;
    for (long plane = 0; plane < s->planes; plane++)
        memset(s->partial + (plane * MAX_NODES + first) * width, 0, count * sizeof(double));

    int stages_at_once = 1 + (int)(POINTS_PER_TEAM / stepper->space->grid.size);
    for (int stage = first; stage < end; stage += stages_at_once)
        make_stages(s, batch, backward, stage, stage + stages_at_once < end ? stage + stages_at_once : end);

    for (long plane = 0; plane < s->planes; plane++)
        for (long i = first * width; i < end * width; i++)
            batch->sums[i] = (plane ? batch->sums[i] : 0) + s->partial[plane * MAX_NODES * width + i];
}
