// The point-wise operations on fields, outside the time step. kernel_maths.h computes them.
//
// Fields are complex doubles in a device's memory. `v` holds the potential over hbar in its real part, and T
// is the kinetic energy over hbar at a spectral index.
#pragma once

typedef struct Field Field;

// X(name, sums)
#define FOR_EACH_KERNEL(X)                                                                                   \
    X(COMBINE, 0)    /* out = (p0 + i p1) a + (p2 + i p3) b */                                               \
    X(DOT, 2)        /* the sum of conj(a) b */                                                              \
    X(ADD_LOCAL, 0)  /* out += (v + p0 |b|^2 + p1) a */                                                      \
    X(WEIGH, 0)      /* out = a / sqrt(v + p0 |b|^2 + p1) */                                                 \
    X(DAMP, 0)       /* out = a exp(-p2 (v + p0 |b|^2 + p1)) */                                              \
    X(KINETIC, 0)    /* out *= p0 T */                                                                       \
    X(RESOLVENT, 0)  /* out *= p0 / (T + p1) */                                                              \
    X(DIFFUSE, 0)    /* out *= p0 exp(-p1 T) */                                                              \
    X(TO_COSINES, 0) /* from the FFT along a folded slot to the amplitudes of its cosines; unitary */        \
    X(FROM_COSINES, 0)                                                                                       \
    X(MAKE_ODD, 0) /* keeps the part of out that is odd along a slot */                                      \
    X(ARC, 6)      /* sums of the products of two of |a|^2, Re(conj(a) b), |b|^2: 00 01 02 11 12 22 */       \
    X(MOMENTS, 12) /* see MOMENT_ */                                                                         \
    X(SPECTRUM, 6) /* of spectral amplitudes a, by slot: T |a|^2; then |a|^2 at the highest wave numbers */

#define KERNEL_ENUMERATOR(name, sums) KERNEL_##name,
typedef enum { FOR_EACH_KERNEL(KERNEL_ENUMERATOR) KERNEL_COUNT } KernelKind;

// Sums over |a|^2 times 1, |a|^2, v; then, by slot, times x, x^2, and the weight of the box's edge.
enum {
    MOMENT_NORM,
    MOMENT_DENSITY,
    MOMENT_TRAP,
    MOMENT_MEAN,
    MOMENT_SQUARE = 6,
    MOMENT_EDGE = 9,
    MAX_SUMS = 12
};

// The sums for an overlap <chi, psi>, and for <psi, psi>.
enum { OVERLAP_RE, OVERLAP_IM, OVERLAP_NORM, OVERLAP_SUMS };

enum { AXIS_POSITION, AXIS_KINETIC, AXIS_COS, AXIS_SIN, AXIS_EDGE, AXIS_HIGH, AXIS_COLUMNS };

typedef struct {
    KernelKind kind;
    int slot;
    Field *out;
    const Field *a, *b, *v;
    double p[4];
} KernelCall;

typedef struct {
    int count[3];
    const double *axis[3]; // see grid_axis_table()
} KernelGrid;

typedef struct {
    double of[MAX_SUMS];
} Sums;
