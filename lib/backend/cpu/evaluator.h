// Runs a Program over blocks of points, one instruction at a time, so that each is a vector loop in cache.
#pragma once

#include "backend/grid/grid.h"
#include "maths/expr/program.h"

// In points: a block's registers stay in the first-level cache, and a chunk fills whole vectors.
enum { BLOCK = 256, CHUNK = 16 };

// How a stepper lays out a field: a plane for each index of storage axis 0, in rows of `pitch` points.
typedef struct {
    long pitch;
    long plane;        // points in a plane, a multiple of CHUNK
    long plane_stride; // at least `plane`
} Layout;

typedef struct Evaluator Evaluator;

// Serves `threads` threads at once, each of which passes its number.
Evaluator *evaluator_new(const Program *program, Layout layout, int threads);
void evaluator_free(Evaluator *evaluator);

// Starts on a new row of uniforms. Every thread of the team calls it, while none is in evaluator_run(); they
// share the work of tabulating the factors of the program's sums, so all must return before any goes on.
void evaluator_prepare(const Evaluator *evaluator, int thread, int threads, const double *uniforms,
                       bool derivatives);

// Evaluates `count` points of a plane, a multiple of CHUNK. A plane's blocks must come in order, from `start`
// 0.
void evaluator_run(const Evaluator *evaluator, int thread, long plane, long start, long count,
                   bool derivatives);

// The values of one of the program's outputs, from this thread's last evaluator_run().
const double *evaluator_output(const Evaluator *evaluator, int thread, int output);
