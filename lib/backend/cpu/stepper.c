// The time step on the CPU. Each step passes over the field twice: plane by plane (the kinetic factors of
// slots 1 and 2, the potential and the phase, all in cache), then across the planes (the factor of slot 0).
#include "backend/cpu/stepper.h"

#include "backend/cpu/blocks.h"
#include "backend/cpu/evaluator.h"
#include "backend/cpu/kinetic.h"
#include "backend/cpu/team.h"
#include "backend/cpu/vector.h"
#include "core/threads.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    Stepper base;
    Arena arena;
    Layout layout;
    long planes, group; // in 2D a plane is one row, so several go through the kinetic step together
    int threads;
    Barrier barrier;
    Share *across, *within;
    // [set][slot]. One set serves each direction; if the window stretches, they take turns from step to step.
    Kinetic kinetic[2][3];
    Evaluator *evaluator;
    Complex *wave[2], *tape, **tiles;
    Real *absorber;  // across a plane: the product of its factors for slots 1 and 2
    double *kept;    // [output][plane][point]: V and its derivatives at the step just visited
    double *partial; // [plane][node][sum]
} CpuStepper;

// One node of a stretch, as one thread sees it.
typedef struct {
    Visit visit;
    int thread;
    bool backward;
    PhaseRates rates;
    Complex *tape;
    const Kinetic *kinetic;
    int width; // of a node's sums
} Pass;

enum { MOST_NODES = MAX_STRETCH + 1 };

static long field_size(const CpuStepper *s) {
    return round_up(s->planes, s->group) * s->layout.plane_stride;
}

static Real *lay_out_absorber(CpuStepper *s, const double *const absorber[3]) {
    const Slot *slot = s->base.space->grid.slot;
    Real *plane = ARENA_NEW(&s->arena, Real, s->layout.plane);
    for (long row = 0; row < slot[1].count; row++)
        for (long i = 0; i < slot[2].count; i++)
            plane[row * s->layout.pitch + i] = (Real)(absorber[1][row] * absorber[2][i]);
    return plane;
}

static Stepper *create(Space *space, const StepperPlan *plan) {
    CpuStepper *s = NEW(CpuStepper, 1);
    s->base = (Stepper){&PRECISE(cpu_stepper), space, *plan};
    const Grid *grid = &space->grid;
    int n[3] = {grid->slot[0].count, grid->slot[1].count, grid->slot[2].count};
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
    for (int set = 0; set <= (plan->adjoint || plan->stretches); set++)
        for (int slot = 0; slot < 3; slot++) {
            s->kinetic[set][slot] = kinetic_new(grid, slot, lines[slot]);
            kinetic_set_time(&s->kinetic[set][slot], set ? -plan->step : plan->step);
        }

    for (Wave wave = WAVE_PSI; wave <= WAVE_CHI; wave++)
        s->wave[wave] = ARENA_NEW(&s->arena, Complex, field_size(s));
    s->evaluator = evaluator_new(plan->program, grid, *layout, s->threads);
    s->across = ARENA_NEW(&s->arena, Share, 2L * s->threads);
    s->within = s->across + s->threads;
    s->tiles = ARENA_NEW(&s->arena, Complex *, s->threads);
    for (int thread = 0; thread < s->threads; thread++)
        s->tiles[thread] = ARENA_NEW(&s->arena, Complex, ((long)n[0] + n[1] + n[2]) * TILE_WIDTH);

    long outputs = plan->program->output_count;
    s->absorber = plan->absorber[0] ? lay_out_absorber(s, plan->absorber) : NULL;
    s->kept = ARENA_NEW(&s->arena, double, plan->by_node ? 0 : outputs * s->planes * layout->plane);
    s->partial = ARENA_NEW(&s->arena, double, (outputs + OVERLAP_SUMS) * s->planes * MOST_NODES);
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
    CpuStepper *s = (CpuStepper *)stepper;
    s->tape = ARENA_NEW(&s->arena, Complex, slots * stepper->space->grid.size);
}

static long row_start(const CpuStepper *s, long row) {
    long rows = s->base.space->grid.slot[1].count;
    return row / rows * s->layout.plane_stride + row % rows * s->layout.pitch;
}

static void load(Stepper *stepper, Wave wave, const Field *field) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    const double *values = (const double *)field;
    long length = stepper->space->grid.slot[2].count;
    memset(s->wave[wave], 0,
           field_size(s) * sizeof(Complex)); // an earlier run may have left NaN in the padding
    for (long row = 0; row < stepper->space->grid.size / length; row++) {
        Real *to = (Real *)(s->wave[wave] + row_start(s, row));
        for (long i = 0; i < 2 * length; i++)
            to[i] = (Real)values[2 * row * length + i];
    }
}

static void store(Stepper *stepper, Field *psi) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    double *values = (double *)psi;
    long length = stepper->space->grid.slot[2].count;
    for (long row = 0; row < stepper->space->grid.size / length; row++) {
        const Real *from = (const Real *)(s->wave[WAVE_PSI] + row_start(s, row));
        for (long i = 0; i < 2 * length; i++)
            values[2 * row * length + i] = from[i];
    }
}

static long block_size(const CpuStepper *s, long start) {
    return s->layout.plane - start < BLOCK ? s->layout.plane - start : BLOCK;
}

static void potential(Stepper *stepper, const double *uniforms, Field *out) {
    const CpuStepper *s = (const CpuStepper *)stepper;
    long rows = stepper->space->grid.slot[1].count, length = stepper->space->grid.slot[2].count;
    double complex *values = (double complex *)out;
    double *padded = NEW(double, s->layout.plane), per_hbar = 1 / stepper->plan.hbar;

    evaluator_set_uniforms(s->evaluator, 0, uniforms);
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

static const double *output_of(const CpuStepper *s, const Pass *pass, int output) {
    return evaluator_output(s->evaluator, pass->thread, output);
}

static double *sums_of(const CpuStepper *s, const Pass *pass, long plane) {
    return s->partial + (plane * MOST_NODES + pass->visit.node) * pass->width;
}

// The trap's part of the phase for a block. Leaves the fresh V as the kept one.
static void trap_block(const CpuStepper *s, const Pass *pass, long plane, long start, long count,
                       Real *turns) {
    PhaseRates rates = pass->rates;
    const double *fresh = output_of(s, pass, 0);
    if (pass->visit.has_fresh)
        evaluator_run(s->evaluator, pass->thread, plane, start, count, pass->backward);

    if (s->base.plan.by_node) {
#pragma omp simd
        for (long i = 0; i < count; i++)
            turns[i] = trap_turns(rates, fresh[i], fresh[i]);
        return;
    }

    double *kept = s->kept + plane * s->layout.plane + start;
    fresh = pass->visit.has_fresh ? fresh : kept;
    const double *other = pass->visit.has_kept ? kept : fresh;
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
    for (int c = 0; c < s->base.plan.outputs.slopes; c++) {
        double *kept = s->kept + ((c + 1) * s->planes + plane) * s->layout.plane + start, after = 0,
               before = 0;
        const double *fresh = output_of(s, pass, c + 1);
#pragma omp simd reduction(+ : after, before)
        for (long i = 0; i < count; i++) {
            after += sensitivity[i] * kept[i];
            before += sensitivity[i] * fresh[i];
            kept[i] = fresh[i];
        }
        if (pass->visit.has_kept)
            sums[c] += after;
        if (pass->visit.has_fresh)
            sums[c - pass->width] += before;
    }
}

static void gather_for_node(const CpuStepper *s, const Pass *pass, long plane, long count,
                            const Real *sensitivity, const Real *psi, Real *chi) {
    Outputs outputs = s->base.plan.outputs;
    double *sums = sums_of(s, pass, plane);
    int output = 1 + outputs.means;
    for (int k = 0; k < outputs.slopes; k++)
        *sums++ += sense_block(output_of(s, pass, output++), sensitivity, count);
    if (outputs.sources)
        source_block(2 * pass->visit.tau, output_of(s, pass, output++), psi, chi, count);
    for (int k = 0; k < outputs.source_slopes; k++)
        *sums++ += weigh_block(output_of(s, pass, output++), psi, count);
}

// The tape holds no padding, so that its size is the stated one.
static void exchange_with_tape(const CpuStepper *s, const Pass *pass, long plane) {
    long rows = s->base.space->grid.slot[1].count, length = s->base.space->grid.slot[2].count;
    if (length == s->layout.pitch) {
        length *= rows;
        rows = 1;
    }
    for (long row = 0; row < rows; row++) {
        Complex *live = s->wave[WAVE_PSI] + plane * s->layout.plane_stride + row * s->layout.pitch;
        Complex *taped = pass->tape + (plane * rows + row) * length;
        memcpy(pass->backward ? live : taped, pass->backward ? taped : live, length * sizeof(Complex));
    }
}

static void phase_block(const CpuStepper *s, const Pass *pass, long plane, long start) {
    _Alignas(64) Real turns[BLOCK];
    long count = block_size(s, start), at = plane * s->layout.plane_stride + start;
    Real *psi = (Real *)(s->wave[WAVE_PSI] + at), *chi = (Real *)(s->wave[WAVE_CHI] + at);
    trap_block(s, pass, plane, start, count, turns);

    if (pass->backward) {
        backward_block(pass->rates, turns, psi, chi, count);
        if (s->base.plan.by_node)
            gather_for_node(s, pass, plane, count, turns, psi, chi);
        else
            gather_for_steps(s, pass, plane, start, count, turns);
    } else if (pass->visit.takes_overlap) {
        overlap_block(pass->rates, turns, psi, chi, count, sums_of(s, pass, plane));
    } else {
        for (int k = 0; k < s->base.plan.outputs.means; k++)
            sums_of(s, pass, plane)[k] += weigh_block(output_of(s, pass, 1 + k), psi, count);
        forward_block(pass->rates, turns, psi, count);
    }
}

// Half a step's loss, which stands on each side of the kinetic step. It is its own adjoint.
static void damp_plane(const CpuStepper *s, const Pass *pass, long plane) {
    if (s->absorber)
        absorb_block((Real)s->base.plan.absorber[0][plane], s->absorber,
                     (Real *)(s->wave[pass->backward ? WAVE_CHI : WAVE_PSI] + plane * s->layout.plane_stride),
                     s->layout.plane);
}

static void phase_plane(const CpuStepper *s, const Pass *pass, long plane) {
    if (pass->tape && pass->backward)
        exchange_with_tape(s, pass, plane);
    if (pass->visit.arrives)
        damp_plane(s, pass, plane);

    for (long start = 0; start < s->layout.plane; start += BLOCK)
        phase_block(s, pass, plane, start);

    if (pass->tape && !pass->backward)
        exchange_with_tape(s, pass, plane);
    if (pass->visit.departs)
        damp_plane(s, pass, plane);
}

static void pass_across_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long width = round_up(s->layout.plane / (8L * threads) + 1, CHUNK),
         count = (s->layout.plane + width - 1) / width;
    for (long item; (item = share_next(s->across, pass->thread, threads, count)) >= 0;)
        for (Wave wave = WAVE_PSI; wave <= WAVE_CHI; wave++)
            if (pass->visit.moves[wave])
                kinetic_apply(&pass->kinetic[0], s->wave[wave] + item * width,
                              item < count - 1 ? width : s->layout.plane - item * width,
                              s->tiles[pass->thread]);
}

static void pass_within_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long groups = (s->planes + s->group - 1) / s->group;
    const Kinetic *kinetic = pass->kinetic;
    for (long group; (group = share_next(s->within, pass->thread, threads, groups)) >= 0;) {
        long first = group * s->group;
        for (Wave wave = WAVE_PSI; wave <= WAVE_CHI; wave++)
            if (pass->visit.moves[wave])
                for (int slot = 2; slot > 0; slot--)
                    kinetic_apply(&kinetic[slot], s->wave[wave] + first * s->layout.plane_stride,
                                  kinetic[slot].lines.count, s->tiles[pass->thread]);
        for (long plane = first; plane < first + s->group && plane < s->planes; plane++)
            phase_plane(s, pass, plane);
    }
}

// Other threads may still be at the last node, so new kinetic factors go into the other set.
static Pass plan_pass(CpuStepper *s, const Stretch *stretch, bool backward, int visited) {
    const StepperPlan *plan = &s->base.plan;
    Visit visit = stretch_visit(plan, stretch, backward, visited);
    Kinetic *kinetic = s->kinetic[plan->stretches ? visited % 2 : backward];
    Pass pass = {visit,
                 omp_get_thread_num(),
                 backward,
                 phase_rates(visit.tau, plan->hbar, stretch->nodes[visit.node].local),
                 visit.tape_slot >= 0 ? s->tape + visit.tape_slot * s->base.space->grid.size : NULL,
                 kinetic,
                 stretch_sum_count(plan, stretch, backward)};

    if (plan->stretches && visit.arrives)
        for (int slot = pass.thread; slot < 3; slot += omp_get_num_threads())
            kinetic_set_time(&kinetic[slot], backward ? -visit.drift[slot] : visit.drift[slot]);
    if (visit.has_fresh)
        evaluator_set_uniforms(s->evaluator, pass.thread,
                               stretch->uniforms + visit.row * plan->program->uniform_count);
    return pass;
}

static void make_visits(CpuStepper *s, const Stretch *stretch, bool backward, int first, int end) {
#pragma omp parallel num_threads(threads_now(s->threads))
    for (int visited = first, threads = omp_get_num_threads(); visited < end; visited++) {
        Pass pass = plan_pass(s, stretch, backward, visited);
        share_reset(&s->across[pass.thread]);
        barrier_wait(&s->barrier, threads);

        share_reset(&s->within[pass.thread]);
        if (pass.visit.arrives && s->planes > 1)
            pass_across_planes(s, &pass, threads);
        barrier_wait(&s->barrier, threads);

        pass_within_planes(s, &pass, threads);
    }
}

// Sums are added plane by plane, in a fixed order.
static void sweep(Stepper *stepper, const Stretch *stretch, bool backward) {
    // Some milliseconds of work, after which the number of threads may change.
    enum { POINTS_PER_TEAM = 500000 };
    CpuStepper *s = (CpuStepper *)stepper;
    int first = stretch->first_visit, end = stretch->end_visit;
    long width = stretch_sum_count(&stepper->plan, stretch, backward), count = (end - first) * width;
    for (long plane = 0; plane < s->planes; plane++)
        memset(s->partial + (plane * MOST_NODES + first) * width, 0, count * sizeof(double));

    int batch = 1 + (int)(POINTS_PER_TEAM / stepper->space->grid.size);
    for (int visit = first; visit < end; visit += batch)
        make_visits(s, stretch, backward, visit, visit + batch < end ? visit + batch : end);

    for (long plane = 0; plane < s->planes; plane++)
        for (long i = first * width; i < end * width; i++)
            stretch->sums[i] = (plane ? stretch->sums[i] : 0) + s->partial[plane * MOST_NODES * width + i];
}

const StepperOps PRECISE(cpu_stepper) = {
    .create = create,
    .destroy = destroy,
    .reserve_tape = reserve_tape,
    .load = load,
    .store = store,
    .sweep = sweep,
    .potential = potential,
};
