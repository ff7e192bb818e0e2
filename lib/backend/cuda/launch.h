// What the host hands to a kernel. Every pointer in it is a device pointer.
#pragma once

#include "backend/interface/dipole_maths.h"
#include "backend/interface/kernel.h"
#include "backend/interface/outputs.h"
#include "maths/expr/instruction.h"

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

// psi, chi and the kinetic factors are in the stepper's precision.
typedef struct {
    void *psi, *chi, *tape;
    double *kept;           // [output][point]
    double *carried, *sums; // [sum][thread]
    const double *absorber[3];
    double *dipolar[2]; // |psi|^2 and, backwards, s; each is then convolved in place
    double tau, step, hbar, dipolar_strength;
    LocalTerm local;
    int backward, has_kept, has_fresh, arrives, departs, by_node;
    Outputs outputs;
} PhaseLaunch;

typedef struct {
    const void *in;
    void *out;
    void *own[3], *partner[3]; // see kinetic_maths.h; partner is NULL unless the axis is mirrored
    double time[3];
} MapLaunch;

// Arrays are [sector][dim 0][dim 1][dim 2], with room for all sectors.
typedef struct {
    DipoleShape shape;
    RealGrid grid;
    const double *in;
    double *out;
    int count[3];   // of `out`
    int dim, inner; // a matrix maps `inner` entries along `dim` to count[dim] entries
    const double *matrix[2], *factors[DIPOLE_TERMS];
} DipoleLaunch;

// One type for all kernels; each reads its own parts.
typedef struct {
    KernelGrid grid;
    KernelCall call;
    double *partial_sums; // [sum][thread]
    SumLaunch sum;
    ProgramLaunch program;
    PhaseLaunch phase;
    MapLaunch map;
    DipoleLaunch dipole;
} Launch;

typedef void (*Kernel)(Launch);

typedef struct {
    Kernel load, store, potential, factors, kinetic, hankel, prepare, forward, overlap, backward;
} StepKernels;

typedef struct {
    Kernel split, transform, weigh, join;
} DipoleKernels;

#ifdef __cplusplus
extern "C" {
#endif
extern const Kernel cuda_field_kernels[KERNEL_COUNT], cuda_sum_kernel;
extern const DipoleKernels cuda_dipole_kernels;
extern const StepKernels cuda_step_kernels_double, cuda_step_kernels_single;
#ifdef __cplusplus
}
#endif
