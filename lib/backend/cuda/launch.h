// What the host hands to a kernel. Every pointer in it is a device pointer.
#pragma once

#include "backend/kernel.h"
#include "backend/outputs.h"
#include "expr/instruction.h"

typedef struct {
    const double *in; // [row][count]
    double *out;      // [row][part]
    long rows, count, parts;
} SumLaunch;

typedef struct {
    const Instruction *code;
    const Table *tables;
    const int *outputs;
    const double *table_data, *splines, *uniforms;
    double *registers; // [register][thread]
    int value_end, count;
} ProgramLaunch;

// Waves and factors are in the stepper's precision.
typedef struct {
    void *psi, *chi, *tape;
    double *kept;           // [output][point]
    double *carried, *sums; // [sum][thread]
    const double *absorber[3];
    double tau, hbar;
    LocalTerm local;
    int has_kept, has_fresh, arrives, departs, by_node;
    Outputs outputs;
} PhaseLaunch;

typedef struct {
    const void *in;
    void *out;
    void *own[3], *partner[3]; // see kinetic_maths.h; partner is NULL unless the slot is folded
    double time[3];
} MapLaunch;

// One type for all kernels; each reads its own parts.
typedef struct {
    KernelGrid grid;
    KernelCall call;
    double *partial_sums; // [sum][thread]
    SumLaunch sum;
    ProgramLaunch program;
    PhaseLaunch phase;
    MapLaunch map;
} Launch;

typedef void (*Kernel)(Launch);

typedef struct {
    Kernel load, store, potential, factors, kinetic, forward, overlap, backward;
} StepKernels;

#ifdef __cplusplus
extern "C" {
#endif
extern const Kernel cuda_field_kernels[KERNEL_COUNT], cuda_sum_kernel;
extern const StepKernels cuda_step_kernels_double, cuda_step_kernels_single;
#ifdef __cplusplus
}
#endif
