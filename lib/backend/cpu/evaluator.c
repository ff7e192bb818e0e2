#include "backend/cpu/evaluator.h"

#include "backend/cpu/roots.h"
#include "backend/cpu/vector_maths.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

// A number that a whole block shares is stored as one chunk of copies, and read without advancing. So one
// loop serves each operation, whatever its inputs are.
typedef struct {
    const double *base;
    long per_plane, per_point;
} Input;

typedef struct {
    Input in[3];
    double *out;
} Binding;

typedef struct {
    _Alignas(64) long start; // of the last block
    double *uniforms, *registers;
    double *sums; // [sum][point of a plane]
    Binding *bindings;
} Workspace;

// The values of one of the two programs for factors, at all its points.
typedef struct {
    Evaluator *evaluator;
    double *values;
    long per_output, per_plane,
        per_row; // the steps through `values`, by the planes and rows of the whole grid
} FactorTable;

struct Evaluator {
    Arena arena;
    const Program *program;
    Layout layout;
    long sum_stride;
    FactorTable factors[2];
    Workspace *workspaces;
};

// A row of a sum is written in whole vectors. What goes beyond its end is overwritten by the next row.
enum { ROW_LANES = 4 };
typedef double RowVector
    __attribute__((vector_size(ROW_LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

// The padding repeats real points, so it is finite wherever they are.
static Input lay_out_table(Arena *arena, const Program *program, const Table *table, Layout layout) {
    bool varies = table->stride[1] || table->stride[2];
    long planes = table->stride[0] ? program->shape[0] : 1, length = varies ? layout.plane : CHUNK;
    double *data = ARENA_NEW(arena, double, (planes * length));
    for (long p = 0; p < planes; p++)
        for (long i = 0; i < length; i++)
            data[p * length + i] =
                program->table_data[table->offset + p * table->stride[0] +
                                    i / layout.pitch % program->shape[1] * table->stride[1] +
                                    i % layout.pitch % program->shape[2] * table->stride[2]];
    return (Input){data, table->stride[0] ? length : 0, varies};
}

// In a register, a block starts at the beginning, wherever it lies in the plane.
enum { PER_POINT_IN_BLOCK = -1, REGISTER = BLOCK + 8 };

static Workspace bind(Evaluator *e, const Input *tables) {
    Arena *arena = &e->arena;
    const Program *program = e->program;
    Workspace w = {.uniforms = ARENA_NEW(arena, double, ((long)program->own_uniforms * CHUNK)),
                   .registers = ARENA_NEW(arena, double, ((long)program->registers * REGISTER)),
                   .sums = ARENA_NEW(arena, double, (program->sum_count * e->sum_stride)),
                   .bindings = ARENA_NEW(arena, Binding, program->count)};

    for (int i = 0; i < program->count; i++) {
        w.bindings[i].out = w.registers + (long)program->code[i].out * REGISTER;
        for (int k = 0; k < 3; k++) {
            long index = program->code[i].in[k].index;
            Source source = program->code[i].in[k].source;
            if (source == FROM_TABLE)
                w.bindings[i].in[k] = tables[index];
            else if (source == FROM_UNIFORM)
                w.bindings[i].in[k] = (Input){w.uniforms + index * CHUNK, 0, 0};
            else if (index < program->sum_count)
                w.bindings[i].in[k] = (Input){w.sums + index * e->sum_stride, 0, 1};
            else
                w.bindings[i].in[k] = (Input){w.registers + index * REGISTER, 0, PER_POINT_IN_BLOCK};
        }
    }
    return w;
}

static long rounded_up(long value, long multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

// The second factors run along the rows of the whole grid, and need the same padding.
// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
static FactorTable factor_table_new(Evaluator *e, int which) {
    const Program *program = e->program->factors[which];
    long pitch = which == 1 ? e->layout.pitch : rounded_up(program->shape[2], ROW_LANES),
         plane = rounded_up(program->shape[1] * pitch, CHUNK);
    FactorTable table = {evaluator_new(program, (Layout){pitch, plane, plane}, 1),
                         ARENA_NEW(&e->arena, double, program->output_count *plane + ROW_LANES), plane};

    if (which == 1) {
        table.per_plane = program->shape[1] > 1 ? pitch : 0;
    } else {
        table.per_plane = 1;
        table.per_row = program->shape[1] > 1 ? pitch : 1;
    }
    return table;
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
Evaluator *evaluator_new(const Program *program, Layout layout, int threads) {
    assert(layout.plane % CHUNK == 0 && layout.plane_stride >= layout.plane);
    Evaluator *e = NEW(Evaluator, 1);
    *e = (Evaluator){.program = program,
                     .layout = layout,
                     .sum_stride = rounded_up(layout.plane + layout.pitch + ROW_LANES, CHUNK)};
    for (int which = 0; which < 2 && program->sum_count; which++)
        e->factors[which] = factor_table_new(e, which);

    Input *tables = ARENA_NEW(&e->arena, Input, program->table_count);
    for (int t = 0; t < program->table_count; t++)
        tables[t] = lay_out_table(&e->arena, program, &program->tables[t], layout);

    e->workspaces = ARENA_NEW(&e->arena, Workspace, threads);
    for (int thread = 0; thread < threads; thread++)
        e->workspaces[thread] = bind(e, tables);
    return e;
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
void evaluator_free(Evaluator *evaluator) {
    for (int which = 0; which < 2 && evaluator->program->sum_count; which++)
        evaluator_free(evaluator->factors[which].evaluator);
    arena_free(&evaluator->arena);
    free(evaluator);
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
static void tabulate_factors(const FactorTable *table, const double *uniforms, bool derivatives) {
    const Evaluator *e = table->evaluator;
    evaluator_prepare(e, 0, 1, uniforms, derivatives);
    for (long start = 0; start < e->layout.plane; start += BLOCK) {
        long count = e->layout.plane - start < BLOCK ? e->layout.plane - start : BLOCK;
        evaluator_run(e, 0, 0, start, count, derivatives);
        for (int k = 0; k < (derivatives ? e->program->output_count : e->program->value_count); k++)
            memcpy(table->values + k * table->per_output + start, evaluator_output(e, 0, k),
                   count * sizeof(double));
    }
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
void evaluator_prepare(const Evaluator *evaluator, int thread, int threads, const double *uniforms,
                       bool derivatives) {
    const Program *program = evaluator->program;
    double *copies = evaluator->workspaces[thread].uniforms;
    for (int u = 0; u < program->own_uniforms; u++)
        for (int lane = 0; lane < CHUNK; lane++)
            copies[u * CHUNK + lane] = uniforms[u];

    uniforms += program->own_uniforms;
    for (int which = 0; which < 2 && program->sum_count; which++) {
        if (which % threads == thread)
            tabulate_factors(&evaluator->factors[which], uniforms, derivatives);
        uniforms += program->factors[which]->uniform_count;
    }
}

const double *evaluator_output(const Evaluator *evaluator, int thread, int output) {
    const Workspace *w = &evaluator->workspaces[thread];
    long index = evaluator->program->outputs[output];
    return index < evaluator->program->sum_count ? w->sums + index * evaluator->sum_stride + w->start
                                                 : w->registers + index * REGISTER;
}

// A sum of `count` products, on one plane. The rows that pad the plane repeat real ones.
POINTWISE void sum_on_plane(const Evaluator *e, const SumOfProducts *sum, int count, long plane,
                            double *out) {
    const double *first[MAX_PRODUCTS], *second[MAX_PRODUCTS];
    for (int k = 0; k < count; k++) {
        first[k] = e->factors[0].values + sum->output[k][0] * e->factors[0].per_output +
                   plane * e->factors[0].per_plane;
        second[k] = e->factors[1].values + sum->output[k][1] * e->factors[1].per_output +
                    plane * e->factors[1].per_plane;
    }

    long pitch = e->layout.pitch, per_row = e->factors[0].per_row, rows = e->program->shape[1], row = 0;
    for (const double *end = out + e->layout.plane; out < end;
         out += pitch, row = row + 1 < rows ? row + 1 : 0) {
        double weights[MAX_PRODUCTS];
        for (int k = 0; k < count; k++)
            weights[k] = first[k][row * per_row];
        for (long i = 0; i < pitch; i += ROW_LANES) {
            RowVector total = weights[0] * *(const RowVector *)(second[0] + i);
            for (int k = 1; k < count; k++)
                total += weights[k] * *(const RowVector *)(second[k] + i);
            *(RowVector *)(out + i) = total;
        }
    }
}

// Each number of products gets a loop of its own, which keeps the sum in a register.
static void run_sum(const Evaluator *e, const SumOfProducts *sum, long plane, double *out) {
    _Static_assert(MAX_PRODUCTS == 6, "one case for each number of products");
    switch (sum->count) {
    case 1: sum_on_plane(e, sum, 1, plane, out); break;
    case 2: sum_on_plane(e, sum, 2, plane, out); break;
    case 3: sum_on_plane(e, sum, 3, plane, out); break;
    case 4: sum_on_plane(e, sum, 4, plane, out); break;
    case 5: sum_on_plane(e, sum, 5, plane, out); break;
    default: sum_on_plane(e, sum, MAX_PRODUCTS, plane, out); break;
    }
}

POINTWISE const double *start_of(const Input *in, long plane, long start) {
    return in->base + plane * in->per_plane + (in->per_point > 0 ? start : 0);
}

POINTWISE void run_operation(Op op, const Binding *binding, long plane, long start, long count,
                             const double *spline, int slope) {
    const Input *in = binding->in;
    const double *a = start_of(in, plane, start), *b = start_of(in + 1, plane, start),
                 *c = start_of(in + 2, plane, start);
    long step_a = in[0].per_point ? CHUNK : 0, step_b = in[1].per_point ? CHUNK : 0,
         step_c = in[2].per_point ? CHUNK : 0;

    for (double *out = binding->out, *end = out + count; out < end;
         out += CHUNK, a += step_a, b += step_b, c += step_c) {
        if ((op == OP_SQRT && quick_roots(a, out)) || (op == OP_DIV && quick_quotients(a, b, out)))
            continue;
#pragma omp simd
        for (int lane = 0; lane < CHUNK; lane++)
            out[lane] = op_value(op, a[lane], b[lane], c[lane], spline, slope);
    }
}

void evaluator_run(const Evaluator *evaluator, int thread, long plane, long start, long count,
                   bool derivatives) {
    const Program *program = evaluator->program;
    Workspace *w = &evaluator->workspaces[thread];
    w->start = start;
    for (int k = 0; start == 0 && k < (derivatives ? program->sum_count : program->value_sums); k++)
        run_sum(evaluator, &program->sums[k], plane, w->sums + k * evaluator->sum_stride);

    for (int i = 0; i < (derivatives ? program->count : program->value_end); i++) {
        const Instruction *instruction = &program->code[i];
        const Binding *binding = &w->bindings[i];
        const double *spline = graph_spline_data(program->graph, instruction->spline);
        switch (instruction->op) {
#define RUN_OPERATION(name, arguments)                                                                       \
    case OP_##name: run_operation(OP_##name, binding, plane, start, count, spline, instruction->slope); break;
            FOR_EACH_OP(RUN_OPERATION)
        default: break;
        }
    }
}
