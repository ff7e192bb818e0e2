// The CPU's stepper. stepper.c makes it and moves fields in and out; step_loop.c takes the steps.
#pragma once

#include "backend/cpu/evaluator.h"
#include "backend/cpu/kinetic.h"
#include "backend/cpu/team.h"
#include "backend/interface/backend.h"

enum { MAX_NODES = MAX_BATCH_STEPS + 1 };

typedef struct {
    Stepper base;
    Arena arena;
    Layout layout;
    long planes, group; // in 2D a plane is one row, so several go through the kinetic step together
    int threads;
    Barrier barrier;
    Share *across, *within;
    // [set][storage axis]. Set 0 steps forwards and set 1 backwards; but in a scaling frame the factors
    // change with every step, and the sets alternate.
    Kinetic kinetic[2][3];
    Evaluator *evaluator;
    Complex *fields[2], *tape, **tiles;
    Real *absorber;        // over a plane: the product of the absorber's factors for storage axes 1 and 2
    Real *density_factors; // over a plane; NULL unless the grid is axial
    double *dipolar[2];    // [plane][point]: |psi|^2 and, backwards, s; each is then convolved in place
    double *kept;          // [output][plane][point]: V and its derivatives during the step just taken
    double *partial;       // [plane][node][sum]
} CpuStepper;

static inline long block_size(const CpuStepper *s, long start) {
    return s->layout.plane - start < BLOCK ? s->layout.plane - start : BLOCK;
}

#define cpu_advance PRECISE(cpu_advance)
void cpu_advance(Stepper *stepper, const StepBatch *batch, bool backward);
