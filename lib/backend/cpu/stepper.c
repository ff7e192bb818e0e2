// The time step on the CPU. Each step passes over the field twice: plane by plane (the kinetic factors of
// slots 1 and 2, the potential and the phase, all in cache), then across the planes (the factor of slot 0).
#include "backend/cpu/stepper.h"

#include "backend/cpu/evaluator.h"
#include "backend/cpu/kinetic.h"
#include "backend/cpu/team.h"
#include "backend/cpu/vector.h"
#include "core/threads.h"
#include "equation/phase.h"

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
    Kinetic kinetic[2][3]; // [backward][slot]
    Evaluator *evaluator;
    Complex *wave[2], *tape, **tiles;
    double *kept;    // [output][plane][point]: V and its derivatives at the step just visited
    double *partial; // [plane][step][sum]: the sensitivity to each control, or the overlap
} CpuStepper;

// One node of a stretch, as one thread sees it.
typedef struct {
    Visit visit;
    int thread;
    bool backward;
    PhaseRates rates;
    Complex *tape;
} Pass;

static long field_size(const CpuStepper *s) {
    return round_up(s->planes, s->group) * s->layout.plane_stride;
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
    for (int backward = 0; backward <= plan->adjoint; backward++)
        for (int slot = 0; slot < 3; slot++)
            s->kinetic[backward][slot] =
                kinetic_new(grid, slot, backward ? -plan->step : plan->step, lines[slot]);

    for (Wave wave = WAVE_PSI; wave <= WAVE_CHI; wave++)
        s->wave[wave] = ARENA_NEW(&s->arena, Complex, field_size(s));
    s->evaluator = evaluator_new(plan->program, grid, *layout, s->threads);
    s->across = ARENA_NEW(&s->arena, Share, 2L * s->threads);
    s->within = s->across + s->threads;
    s->tiles = ARENA_NEW(&s->arena, Complex *, s->threads);
    for (int thread = 0; thread < s->threads; thread++)
        s->tiles[thread] = ARENA_NEW(&s->arena, Complex, ((long)n[0] + n[1] + n[2]) * TILE_WIDTH);

    s->kept = ARENA_NEW(&s->arena, double, plan->program->output_count * s->planes * layout->plane);
    s->partial =
        ARENA_NEW(&s->arena, double, s->planes *MAX_STRETCH *(plan->program->output_count + OVERLAP_SUMS));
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

// The trap's part of the phase for a block. Leaves the fresh V as the kept one.
static void trap_block(const CpuStepper *s, const Pass *pass, long plane, long start, long count,
                       Real *turns) {
    double *kept = s->kept + plane * s->layout.plane + start;
    const double *fresh = pass->visit.has_fresh ? evaluator_output(s->evaluator, pass->thread, 0) : kept;
    const double *other = pass->visit.has_kept ? kept : fresh;
    PhaseRates rates = pass->rates;
    if (pass->visit.has_fresh)
        evaluator_run(s->evaluator, pass->thread, plane, start, count, pass->backward);

#pragma omp simd
    for (long i = 0; i < count; i++) {
        double value = fresh[i];
        turns[i] = trap_turns(rates, other[i], value);
        kept[i] = value;
    }
}

static void forward_block(PhaseRates rates, const Real *restrict turns, Real *restrict psi, long count) {
    for (long i = 0; i < count; i++) {
        Complex z = phase_forward(rates, turns[i], (Complex){psi[2 * i], psi[2 * i + 1]});
        psi[2 * i] = z.re;
        psi[2 * i + 1] = z.im;
    }
}

static void overlap_block(PhaseRates rates, const Real *restrict turns, Real *restrict psi,
                          const Real *restrict chi, long count, double *sums) {
    double re = 0, im = 0, norm = 0;
#pragma omp simd reduction(+ : re, im, norm)
    for (long i = 0; i < count; i++) {
        PhaseOverlap found = phase_with_overlap(rates, turns[i], (Complex){psi[2 * i], psi[2 * i + 1]},
                                                (Complex){chi[2 * i], chi[2 * i + 1]});
        psi[2 * i] = found.psi.re;
        psi[2 * i + 1] = found.psi.im;
        re += found.re;
        im += found.im;
        norm += found.norm;
    }

    sums[OVERLAP_RE] += re;
    sums[OVERLAP_IM] += im;
    sums[OVERLAP_NORM] += norm;
}

// Turns go in, and the sensitivities s come out in their place.
static void backward_block(PhaseRates rates, Real *restrict turns, Real *restrict psi, Real *restrict chi,
                           long count) {
    for (long i = 0; i < count; i++) {
        PhaseAdjoint back = phase_backward(rates, turns[i], (Complex){psi[2 * i], psi[2 * i + 1]},
                                           (Complex){chi[2 * i], chi[2 * i + 1]});
        psi[2 * i] = back.psi.re;
        psi[2 * i + 1] = back.psi.im;
        chi[2 * i] = back.chi.re;
        chi[2 * i + 1] = back.chi.im;
        turns[i] = back.sensitivity;
    }
}

// A node's s counts towards the step after it (whose dV is kept) and the step before (whose dV is fresh).
static void gather_block(const CpuStepper *s, const Pass *pass, long plane, long start, long count,
                         const Real *sensitivity) {
    int controls = s->base.plan.program->output_count - 1;
    for (int c = 0; c < controls; c++) {
        double *kept = s->kept + ((c + 1) * s->planes + plane) * s->layout.plane + start, after = 0,
               before = 0;
        const double *fresh = evaluator_output(s->evaluator, pass->thread, c + 1);
#pragma omp simd reduction(+ : after, before)
        for (long i = 0; i < count; i++) {
            after += sensitivity[i] * kept[i];
            before += sensitivity[i] * fresh[i];
            kept[i] = fresh[i];
        }
        long at = (plane * MAX_STRETCH + pass->visit.node) * controls + c;
        if (pass->visit.has_kept)
            s->partial[at] += after;
        if (pass->visit.has_fresh)
            s->partial[at - controls] += before;
    }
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

static void phase_plane(const CpuStepper *s, const Pass *pass, long plane) {
    _Alignas(64) Real turns[BLOCK];
    if (pass->tape && pass->backward)
        exchange_with_tape(s, pass, plane);

    for (long start = 0; start < s->layout.plane; start += BLOCK) {
        long count = block_size(s, start), at = plane * s->layout.plane_stride + start;
        trap_block(s, pass, plane, start, count, turns);
        if (pass->backward) {
            backward_block(pass->rates, turns, (Real *)(s->wave[WAVE_PSI] + at),
                           (Real *)(s->wave[WAVE_CHI] + at), count);
            gather_block(s, pass, plane, start, count, turns);
        } else if (pass->visit.takes_overlap) {
            overlap_block(pass->rates, turns, (Real *)(s->wave[WAVE_PSI] + at),
                          (Real *)(s->wave[WAVE_CHI] + at), count,
                          s->partial + (plane * MAX_STRETCH + pass->visit.node) * OVERLAP_SUMS);
        } else {
            forward_block(pass->rates, turns, (Real *)(s->wave[WAVE_PSI] + at), count);
        }
    }

    if (pass->tape && !pass->backward)
        exchange_with_tape(s, pass, plane);
}

static void pass_across_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long width = round_up(s->layout.plane / (8L * threads) + 1, CHUNK),
         count = (s->layout.plane + width - 1) / width;
    for (long item; (item = share_next(s->across, pass->thread, threads, count)) >= 0;)
        for (Wave wave = WAVE_PSI; wave <= WAVE_CHI; wave++)
            if (pass->visit.moves[wave])
                kinetic_apply(&s->kinetic[pass->backward][0], s->wave[wave] + item * width,
                              item < count - 1 ? width : s->layout.plane - item * width,
                              s->tiles[pass->thread]);
}

static void pass_within_planes(const CpuStepper *s, const Pass *pass, int threads) {
    long groups = (s->planes + s->group - 1) / s->group;
    const Kinetic *kinetic = s->kinetic[pass->backward];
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

static Pass plan_pass(const CpuStepper *s, const Stretch *stretch, bool backward, int visited) {
    const StepperPlan *plan = &s->base.plan;
    Visit visit = stretch_visit(plan, stretch, backward, visited);
    Pass pass = {visit, omp_get_thread_num(), backward, phase_rates(visit.tau, plan->hbar, plan->local),
                 visit.tape_slot >= 0 ? s->tape + visit.tape_slot * s->base.space->grid.size : NULL};
    if (visit.has_fresh)
        evaluator_set_uniforms(s->evaluator, pass.thread,
                               stretch->uniforms + visit.fresh_step * plan->program->uniform_count);
    return pass;
}

static void make_visits(CpuStepper *s, const Stretch *stretch, bool backward, int first, int end) {
#pragma omp parallel num_threads(threads_now(s->threads))
    for (int visited = first, threads = omp_get_num_threads(); visited < end; visited++) {
        Pass pass = plan_pass(s, stretch, backward, visited);
        share_reset(&s->across[pass.thread]);
        barrier_wait(&s->barrier, threads);

        share_reset(&s->within[pass.thread]);
        if (pass.visit.has_kept && s->planes > 1)
            pass_across_planes(s, &pass, threads);
        barrier_wait(&s->barrier, threads);

        pass_within_planes(s, &pass, threads);
    }
}

// `totals` gets `width` sums for each step, added plane by plane in a fixed order.
static void sweep(CpuStepper *s, const Stretch *stretch, bool backward, long width, double *totals) {
    // Some milliseconds of work, after which the number of threads may change.
    enum { POINTS_PER_TEAM = 500000 };
    long count = stretch->steps * width;
    for (long plane = 0; plane < s->planes; plane++)
        memset(s->partial + plane * MAX_STRETCH * width, 0, count * sizeof(double));

    int batch = 1 + (int)(POINTS_PER_TEAM / s->base.space->grid.size), end = stretch->end_visit;
    for (int first = stretch->first_visit; first < end; first += batch)
        make_visits(s, stretch, backward, first, first + batch < end ? first + batch : end);

    for (long plane = 0; plane < s->planes; plane++)
        for (long i = 0; i < count; i++)
            totals[i] = (plane ? totals[i] : 0) + s->partial[plane * MAX_STRETCH * width + i];
}

static void forward(Stepper *stepper, const Stretch *stretch) {
    sweep((CpuStepper *)stepper, stretch, false, stretch->overlaps ? OVERLAP_SUMS : 0, stretch->overlaps);
}

static void backward(Stepper *stepper, const Stretch *stretch, double *sensitivity) {
    sweep((CpuStepper *)stepper, stretch, true, stepper->plan.program->output_count - 1, sensitivity);
}

const StepperOps PRECISE(cpu_stepper) = {
    .create = create,
    .destroy = destroy,
    .reserve_tape = reserve_tape,
    .load = load,
    .store = store,
    .forward = forward,
    .backward = backward,
    .potential = potential,
};
