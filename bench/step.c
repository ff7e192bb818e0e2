// Times the step's variants on one of the paper's traps. They take turns, round after round, so that a busy
// spell of the machine hits all alike. Prints lines of a name and a median.
//
//   step STATES.h5 TRAP ROUNDS [cuda]
//   step STATES.h5 frames|dipoles|potential ROUNDS
#include "backend/cpu/evaluator.h"
#include "base/core/text.h"
#include "base/system/progress.h"
#include "base/system/threads.h"
#include "gpe/gradient/cost.h"
#include "io/result/document.h"
#include "model/problem/open.h"
#include "plain.h"

#include <stdio.h>
#include <stdlib.h>

typedef enum { RAMP, HOLD, COST, GRADIENT, POTENTIAL, PLAIN, PAIR } Work;

typedef struct {
    const char *name, *setting;
    Work work;
    long steps;  // 0 for the whole ramp
    int threads; // 0 for all
    bool on_gpu;
    Problem problem;

    Cost cost;
    Ramp ramp;
    double *seconds;
} Variant;

static void open_variant(Variant *v, const Document *states, int threads) {
    ProblemSource source = states->problem.physics->source;
    bool whole_run = v->steps && (v->work == COST || v->work == GRADIENT);
    const char *duration = arena_format(&v->problem.arena, "time.duration=%ld us", v->steps);
    const char *more[] = {v->setting, duration};
    source.settings = words_joined(&v->problem.arena, source.settings, (Words){more, 1 + whole_run});
    problem_read(&v->problem, &source, states->problem.planned);
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        problem_place_end(&v->problem, end, states->problem.placement[end]);
    threads_set(v->threads ? v->threads : threads);
    cost_open(&v->cost, &v->problem,
              (EvolutionOptions){backend_named(v->on_gpu ? "cuda" : "cpu"),
                                 document_state(states, END_INITIAL), document_state(states, END_TARGET),
                                 equation_foldable_axes(&v->problem),
                                 v->work == GRADIENT || v->work == POTENTIAL});
    v->steps = v->steps ? v->steps : v->problem.grid.steps;
    v->ramp = ramp_first_guess(&v->problem);
    evolution_start(&v->cost.evolution, &v->ramp);
}

// What a gradient evaluates of V: on each node its value, and later its value and its slopes.
static void evaluate_potential(Variant *v) {
    enum { SINGLE_LANES = 4 };
    Evolution *e = &v->cost.evolution;
    const Program *program = e->trap.program;
    long pitch = (program->shape[2] + SINGLE_LANES - 1L) / SINGLE_LANES * SINGLE_LANES,
         plane = (program->shape[1] * pitch + CHUNK - 1) / CHUNK * CHUNK;
    Evaluator *evaluator = evaluator_new(program, (Layout){pitch, plane, plane}, 1);

    for (long pass = 0; pass < 2 * v->steps; pass++) {
        double node = (double)(pass % v->steps) + 0.5;
        potential_program_row(&e->trap, &v->ramp,
                              &(NodeSetting){node, node, node, e->initial_frame, e->initial_frame, 1},
                              e->uniforms);
        evaluator_prepare(evaluator, 0, 1, e->uniforms, pass >= v->steps);
        for (long p = 0; p < program->shape[0]; p++)
            for (long start = 0; start < plane; start += BLOCK)
                evaluator_run(evaluator, 0, p, start, plane - start < BLOCK ? plane - start : BLOCK,
                              pass >= v->steps);
    }
    evaluator_free(evaluator);
}

static double time_step(Variant *v, Plain *plain, double *derivative) {
    double start = clock_seconds();
    long from = v->work == HOLD ? v->ramp.steps : 0;
    if (v->work == POTENTIAL)
        evaluate_potential(v);
    if (v->work == PLAIN)
        plain_steps(plain, 0, v->steps);

    if (v->work == RAMP && v->problem.grid.frame != FRAME_FIXED)
        evolution_start(&v->cost.evolution, &v->ramp);
    for (long k = 0; k < v->steps && v->work == PAIR; k++)
        plain_transform_pair(plain);
    if (v->work == RAMP || v->work == HOLD)
        propagate_forward(&v->cost.evolution, &v->ramp, from, from + v->steps, NO_TAPE);
    if (v->on_gpu)
        evolution_fetch(&v->cost.evolution); // waits for the device
    if (v->work == COST || v->work == GRADIENT)
        cost_evaluate(&v->cost, &v->ramp, v->work == GRADIENT ? derivative : NULL);
    return (clock_seconds() - start) / (double)v->steps;
}

// The norm of the difference from plain C, after some steps from the middle of the ramp.
static double difference_from(Variant *v, const Plain *plain, long from, long to) {
    Evolution *e = &v->cost.evolution;
    propagate_forward(e, &v->ramp, from, to, NO_TAPE);
    evolution_fetch(e);
    double complex *psi = hamiltonian_export(&e->hamiltonian, e->psi);
    double sum = 0;
    for (long i = 0; i < problem_grid_size(&v->problem); i++)
        sum += pow(cabs(psi[i] - plain_psi(plain)[i]), 2);
    free(psi);
    return sqrt(sum * problem_cell_volume(&v->problem));
}

static int by_size(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, long count) {
    qsort(values, count, sizeof *values, by_size);
    return values[count / 2];
}

// Each variant's time, and its ratio to each other's within a round.
static void print_medians(const Variant *variants, int count, long rounds) {
    double *values = NEW(double, rounds);
    for (const Variant *v = variants; v < variants + count; v++)
        for (const Variant *other = variants; other < variants + count; other++) {
            for (long round = 0; round < rounds; round++)
                values[round] = v->seconds[round] / (other == v ? 1 : other->seconds[round]);
            printf("%s%s%s %.4e\n", v->name, other == v ? "" : "/", other == v ? "" : other->name,
                   median(values, rounds));
        }
    free(values);
}

enum { LONGEST = 256 };

static void compare_with_plain(Variant *variants, int count, Plain *plain) {
    enum { COMPARED_FROM = 1000, COMPARED_TO = 1020 };
    plain_steps(plain, COMPARED_FROM, COMPARED_TO);
    for (Variant *v = variants; v < variants + count; v++)
        if (v->work == RAMP)
            printf("difference_%s %.3e\n", v->name, difference_from(v, plain, COMPARED_FROM, COMPARED_TO));
}

// `trap` is NULL if plain C has no part.
static void time_variants(Variant *variants, int count, const Document *states, const char *trap,
                          long rounds) {
    int threads = threads_max();
    Plain *plain = trap ? plain_new(trap, document_state(states, END_INITIAL), threads) : NULL;
    for (Variant *v = variants; v < variants + count; v++) {
        open_variant(v, states, threads);
        v->seconds = NEW(double, rounds);
    }
    if (plain)
        compare_with_plain(variants, count, plain);

    double *derivative =
        NEW(double, (LONGEST + 1L + states->problem.grid.steps) * states->problem.physics->control_count);
    for (long round = 0; round < rounds; round++)
        for (Variant *v = variants; v < variants + count; v++) {
            threads_set(v->threads ? v->threads : threads);
            v->seconds[round] = time_step(v, plain, derivative);
        }

    print_medians(variants, count, rounds);
    for (Variant *v = variants; v < variants + count; v++) {
        free(v->seconds);
        ramp_free(&v->ramp);
        cost_close(&v->cost);
        problem_free(&v->problem);
    }
    free(derivative);
    if (plain)
        plain_free(plain);
}

int main(int argc, char **argv) {
    const char *folded = "grid.symmetry=auto", *unfolded = "grid.symmetry=none";
    Variant variants[] = {
        {"plain", folded, PLAIN, 4},
        {"fftw_pair", folded, PAIR, 12},
        {"unfolded", unfolded, RAMP, 24},
        {"unfolded_one_thread", unfolded, RAMP, 24, 1},
        {"folded", folded, RAMP, 128},
        {"held", folded, HOLD, 128},
        {"folded_one_thread", folded, RAMP, 128, 1},
        {"single", "grid.precision=single", RAMP, 128},
        {"cost", folded, COST, LONGEST},
        {"gradient", "optimize.memory=0", GRADIENT, LONGEST},
        {"gradient_stored", "optimize.memory=1 GB", GRADIENT, LONGEST},
        {"gpu", folded, RAMP, LONGEST, .on_gpu = true},
    };
    Variant frames[] = {
        {"fixed", "grid.frame=fixed", RAMP, 4L * LONGEST},
        {"follow", "grid.frame=follow", RAMP, 4L * LONGEST},
        {"stretch", "grid.frame=stretch", RAMP, 4L * LONGEST},
    };
    Variant potential[] = {
        {"gradient", "time.hold=", GRADIENT, 0, 1},
        {"potential", "time.hold=", POTENTIAL, 0, 1},
    };
    Variant dipoles[] = {
        {"plain", folded, PLAIN, 2},
        {"unfolded", unfolded, RAMP, 16},
        {"folded", folded, RAMP, 64},
    };
    if (argc < 4)
        fail_input("usage: step STATES.h5 TRAP|frames|dipoles|potential ROUNDS [cuda]");

    long rounds = strtol(argv[3], NULL, 10);
    Document states = {0};
    document_open_result(&states, argv[1]);
    if (text_is(argv[2], "frames"))
        time_variants(frames, COUNT_OF(frames), &states, NULL, rounds);
    else if (text_is(argv[2], "potential"))
        time_variants(potential, COUNT_OF(potential), &states, NULL, rounds);
    else if (text_is(argv[2], "dipoles"))
        time_variants(dipoles, COUNT_OF(dipoles), &states, argv[2], rounds);
    else
        time_variants(variants, COUNT_OF(variants) - (argc < 5), &states, argv[2], rounds);
    document_free(&states);
    return 0;
}
