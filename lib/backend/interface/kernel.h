// The point-wise operations on fields, outside the time step. kernel_maths.h computes them, and field.h gives
// each a function.
//
// Fields are complex doubles in a device's memory. `trap` holds the potential over hbar in its real part, and
// T is the kinetic energy over hbar at a spectral index. W is the local term at the density of `state`.
#pragma once

#include "backend/grid/axis_table.h"
#include "model/equation/local.h"

typedef struct Field Field;

// X(name, the type of its sums, whether it needs a point's index along each axis)
#define FOR_EACH_KERNEL(X)                                                                                   \
    X(COMBINE, OverlapSums, 0)      /* out = times_a a + times_b b; the norm of out */                       \
    X(DOT, OverlapSums, 0)          /* conj(a) b */                                                          \
    X(HAMILTONIAN, OverlapSums, 0)  /* out = b + (trap + W + shift) a; conj(a) out */                        \
    X(MULTIPLY, NoSums, 0)          /* out = trap a */                                                       \
    X(PRECONDITION, NoSums, 0)      /* out = a / sqrt(trap + |W| + shift) */                                 \
    X(DAMP, NoSums, 0)              /* out = a exp(-time (trap + W)) */                                      \
    X(PHASE, NoSums, 0)             /* out = a exp(-i time (trap + W)) */                                    \
    X(NONLINEAR_ADJOINT, NoSums, 0) /* out = b + 2 time W' Re(a) state */                                    \
    X(IMAG_PRODUCT, NoSums, 0)      /* out = Im(conj(a) b) */                                                \
    X(POTENTIAL, NoSums, 0)         /* out = trap + W */                                                     \
    X(PRODUCT, NoSums, 0)           /* out = Re(conj(a) b) */                                                \
    X(LOSS, NoSums, 0)              /* out = a after the loss over `time` */                                 \
    X(LOSS_ADJOINT, NoSums, 0)      /* out = the adjoint state a, taken back over the loss from `state` */   \
    X(KINETIC, NoSums, 1)           /* out *= times_a T */                                                   \
    X(RESOLVENT, NoSums, 1)         /* out *= times_a / (T + shift) */                                       \
    X(DIFFUSE, NoSums, 1)           /* out *= times_a exp(-time T) */                                        \
    X(KINETIC_STEP, NoSums, 1)      /* out *= times_a exp(-i time T) */                                      \
    X(TO_COSINES, NoSums, 1)        /* from the FFT along the mirrored axis `dim` to its cosines; unitary */ \
    X(FROM_COSINES, NoSums, 1)      /* the inverse of TO_COSINES */                                          \
    X(MAKE_ODD, NoSums, 1)          /* keeps the part of out that is odd along `dim` */                      \
    X(ARC, ArcSums, 0)                                                                                       \
    X(MOMENTS, MomentSums, 1)                                                                                \
    X(FLOW, FlowSums, 1)                                                                                     \
    X(SPECTRUM, SpectrumSums, 1)

#define KERNEL_ENUMERATOR(name, sums, indexed) KERNEL_##name,
typedef enum { FOR_EACH_KERNEL(KERNEL_ENUMERATOR) KERNEL_COUNT } KernelKind;

// Too small to hold a sum.
typedef char NoSums;

typedef struct {
    double re, im, norm;
} OverlapSums;

// The members of OverlapSums, as indices of an array.
enum { OVERLAP_RE, OVERLAP_IM, OVERLAP_NORM, OVERLAP_SUMS };

// On the way from `state` towards `a`, the density changes by multiples of u = |a|^2 - |state|^2 and w =
// Re(conj(state) a). These are the sums of W' times their products.
typedef struct {
    double uu, uw, ww;
} ArcSums;

// Sums over |a|^2 times each quantity. Arrays are by storage axis, and positions count from the box's centre.
typedef struct {
    double norm, trap;
    double local_potential, local_energy; // the sums of |a|^2 W, and of the energy density
    double position[3], square[3], edge[3];
} MomentSums;

// Sums over |a|^2, and over 2 Im(conj(a) b): with b = T a, the latter are the rates of change of the former.
typedef struct {
    double norm, position[3], square[3], position_rate[3], square_rate[3];
} FlowSums;

// Sums over the squared spectral amplitudes, times AXIS_KINETIC and AXIS_HIGH.
typedef struct {
    double kinetic[3], high[3];
} SpectrumSums;

enum { MAX_SUMS = sizeof(MomentSums) / sizeof(double) };

typedef union {
    double all[MAX_SUMS];
    OverlapSums overlap;
    ArcSums arc;
    MomentSums moments;
    FlowSums flow;
    SpectrumSums spectrum;
} Sums;

#define SUM_COUNT(type) ((int)sizeof(type) / (int)sizeof(double))

typedef struct {
    KernelKind kind;
    int dim;
    Field *out;
    const Field *a, *b, *state, *trap;
    double times_a[2], times_b[2]; // real and imaginary parts
    double shift, time;
    double weight[3]; // of each storage axis in T
    LocalTerm local;
} KernelCall;

typedef struct {
    int count[3];
    const double *axis[3];        // see grid_axis_table()
    const double *density_factor; // by point; NULL unless the grid is axial
    const double *hankel;         // on a GPU, and for an axial grid only: the radial transform, as a matrix
} KernelGrid;
