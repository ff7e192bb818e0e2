// The kernels of kernel.h at one point, for every device.
#pragma once

#include "backend/interface/kernel.h"

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const KernelCall *call;
    const KernelGrid *grid;
    long i;         // the flat index
    int j0, j1, j2; // the index along each storage axis
    double *sums;   // this point's term of each sum is added to sums[index * spacing]
    int spacing;
} KernelPoint;

#define ADD_TO(point, type, member, dim, value)                                                              \
    ((point).sums[(offsetof(type, member) / sizeof(double) + (dim)) * (point).spacing] += (value))

// Part by part, which compilers vectorise more readily than whole structs.
POINTWISE Complex value_at(const Field *field, long i) {
    return complex_of(((const double *)field)[2 * i], ((const double *)field)[2 * i + 1]);
}

POINTWISE void put_at(Field *field, long i, Complex z) {
    ((double *)field)[2 * i] = z.re;
    ((double *)field)[2 * i + 1] = z.im;
}

POINTWISE int index_along(KernelPoint p, int dim) {
    return dim == 0 ? p.j0 : dim == 1 ? p.j1 : p.j2;
}

POINTWISE double axis_entry(KernelPoint p, int dim, int column) {
    return p.grid->axis[dim][(long)column * p.grid->count[dim] + index_along(p, dim)];
}

POINTWISE double kinetic_at(KernelPoint p) {
    const double *weight = p.call->weight;
    return weight[0] * axis_entry(p, 0, AXIS_KINETIC) + weight[1] * axis_entry(p, 1, AXIS_KINETIC) +
           weight[2] * axis_entry(p, 2, AXIS_KINETIC);
}

// The local term for the density |field|^2 at this point.
POINTWISE LocalTerm local_at(KernelPoint p) {
    return p.grid->density_factor ? local_for_density(p.call->local, p.grid->density_factor[p.i])
                                  : p.call->local;
}

POINTWISE double density_at(KernelPoint p) {
    return complex_density(value_at(p.call->state, p.i));
}

// trap + W
POINTWISE double potential_at(KernelPoint p) {
    return value_at(p.call->trap, p.i).re + local_potential(local_at(p), density_at(p));
}

// exp(-i angle) z
POINTWISE Complex phase_shifted(double angle, Complex z) {
    return complex_product(complex_of(cos(angle), -sin(angle)), z);
}

// p a + q b
POINTWISE Complex combination(Complex p, Complex a, Complex q, Complex b) {
    return complex_sum(complex_product(p, a), complex_product(q, b));
}

// The cosine amplitudes at k and n - k of a mirrored axis, from its FFT there, or back. `c` and `s` are
// AXIS_COS and AXIS_SIN at k.
POINTWISE void mix_cosines(bool forward, double c, double s, Complex *low, Complex *high) {
    const double root_half = 0.70710678118654752440;
    Complex u = complex_scaled(root_half, *low), w = complex_scaled(root_half, *high);
    if (forward) {
        *low = combination(complex_of(c, -s), u, complex_of(c, s), w);
        *high = combination(complex_of(s, c), u, complex_of(s, -c), w);
    } else {
        *low = combination(complex_of(c, s), u, complex_of(s, -c), w);
        *high = combination(complex_of(c, -s), u, complex_of(s, c), w);
    }
}

// Index k of a storage axis and index n - k change together, so the lower one does the work of both.
POINTWISE void mirror_kernel(KernelKind kind, KernelPoint p) {
    int s = p.call->dim, k = index_along(p, s), partner = k ? p.grid->count[s] - k : 0;
    if (partner < k || (partner == k && kind != KERNEL_MAKE_ODD))
        return;

    Complex *low = (Complex *)p.call->out + p.i, *high = low + (partner - k) * stride_of(p.grid->count, s);
    if (kind == KERNEL_MAKE_ODD) {
        *low = complex_of((low->re - high->re) / 2, (low->im - high->im) / 2);
        *high = complex_scaled(-1, *low);
    } else {
        mix_cosines(kind == KERNEL_TO_COSINES, axis_entry(p, s, AXIS_COS), axis_entry(p, s, AXIS_SIN), low,
                    high);
    }
}

POINTWISE void add_overlap(KernelPoint p, Complex a, Complex b) {
    ADD_TO(p, OverlapSums, re, 0, complex_overlap(a, b).re);
    ADD_TO(p, OverlapSums, im, 0, complex_overlap(a, b).im);
}

POINTWISE void add_arc(KernelPoint p) {
    Complex state = value_at(p.call->state, p.i), a = value_at(p.call->a, p.i);
    double slope = local_slope(local_at(p), complex_density(state));
    double u = complex_density(a) - complex_density(state), w = complex_overlap(state, a).re;
    ADD_TO(p, ArcSums, uu, 0, slope * u * u);
    ADD_TO(p, ArcSums, uw, 0, slope * u * w);
    ADD_TO(p, ArcSums, ww, 0, slope * w * w);
}

POINTWISE void add_dim_moments(KernelPoint p, int dim, double n) {
    double x = axis_entry(p, dim, AXIS_POSITION);
    ADD_TO(p, MomentSums, position, dim, n * x);
    ADD_TO(p, MomentSums, square, dim, n * x * x);
    ADD_TO(p, MomentSums, edge, dim, n * axis_entry(p, dim, AXIS_EDGE));
}

POINTWISE void add_moments(KernelPoint p) {
    double n = complex_density(value_at(p.call->a, p.i));
    ADD_TO(p, MomentSums, norm, 0, n);
    ADD_TO(p, MomentSums, trap, 0, n * value_at(p.call->trap, p.i).re);
    ADD_TO(p, MomentSums, local_potential, 0, n * local_potential(local_at(p), n));
    ADD_TO(p, MomentSums, local_energy, 0, local_energy(local_at(p), n));
    add_dim_moments(p, 0, n);
    add_dim_moments(p, 1, n);
    add_dim_moments(p, 2, n);
}

POINTWISE void add_dim_flow(KernelPoint p, int dim, double n, double rate) {
    double x = axis_entry(p, dim, AXIS_POSITION);
    ADD_TO(p, FlowSums, position, dim, n * x);
    ADD_TO(p, FlowSums, square, dim, n * x * x);
    ADD_TO(p, FlowSums, position_rate, dim, rate * x);
    ADD_TO(p, FlowSums, square_rate, dim, rate * x * x);
}

POINTWISE void add_flow(KernelPoint p) {
    Complex a = value_at(p.call->a, p.i);
    double n = complex_density(a), rate = 2 * complex_overlap(a, value_at(p.call->b, p.i)).im;
    ADD_TO(p, FlowSums, norm, 0, n);
    add_dim_flow(p, 0, n, rate);
    add_dim_flow(p, 1, n, rate);
    add_dim_flow(p, 2, n, rate);
}

POINTWISE void add_dim_spectrum(KernelPoint p, int dim) {
    double n = complex_density(value_at(p.call->a, p.i));
    ADD_TO(p, SpectrumSums, kinetic, dim, n * axis_entry(p, dim, AXIS_KINETIC));
    ADD_TO(p, SpectrumSums, high, dim, n * axis_entry(p, dim, AXIS_HIGH));
}

// What a kernel that writes one value at each point writes there.
POINTWISE Complex new_value(KernelKind kind, KernelPoint p) {
    const KernelCall *c = p.call;
    switch (kind) {
    case KERNEL_COMBINE:
        return combination(complex_of(c->times_a[0], c->times_a[1]), value_at(c->a, p.i),
                           complex_of(c->times_b[0], c->times_b[1]), value_at(c->b, p.i));
    case KERNEL_HAMILTONIAN:
        return complex_sum(value_at(c->b, p.i),
                           complex_scaled(potential_at(p) + c->shift, value_at(c->a, p.i)));
    case KERNEL_MULTIPLY: return complex_scaled(value_at(c->trap, p.i).re, value_at(c->a, p.i));
    case KERNEL_PRECONDITION:
        return complex_scaled(1 / sqrt(value_at(c->trap, p.i).re +
                                       fabs(local_potential(local_at(p), density_at(p))) + c->shift),
                              value_at(c->a, p.i));
    case KERNEL_DAMP: return complex_scaled(exp(-c->time * potential_at(p)), value_at(c->a, p.i));
    case KERNEL_PHASE: return phase_shifted(c->time * potential_at(p), value_at(c->a, p.i));
    case KERNEL_NONLINEAR_ADJOINT:
        return complex_sum(
            value_at(c->b, p.i),
            complex_scaled(2 * c->time * local_slope(local_at(p), density_at(p)) * value_at(c->a, p.i).re,
                           value_at(c->state, p.i)));
    case KERNEL_IMAG_PRODUCT:
        return complex_of(complex_overlap(value_at(c->a, p.i), value_at(c->b, p.i)).im, 0);
    case KERNEL_POTENTIAL: return complex_of(potential_at(p), 0);
    case KERNEL_PRODUCT: return complex_of(complex_overlap(value_at(c->a, p.i), value_at(c->b, p.i)).re, 0);
    case KERNEL_LOSS: return local_loss(local_at(p), c->time, value_at(c->a, p.i));
    case KERNEL_LOSS_ADJOINT:
        return local_loss_adjoint(local_at(p), c->time, value_at(c->state, p.i), value_at(c->a, p.i));
    case KERNEL_KINETIC: return complex_scaled(c->times_a[0] * kinetic_at(p), value_at(c->out, p.i));
    case KERNEL_RESOLVENT:
        return complex_scaled(c->times_a[0] / (kinetic_at(p) + c->shift), value_at(c->out, p.i));
    case KERNEL_DIFFUSE:
        return complex_scaled(c->times_a[0] * exp(-c->time * kinetic_at(p)), value_at(c->out, p.i));
    default:
        return phase_shifted(c->time * kinetic_at(p), complex_scaled(c->times_a[0], value_at(c->out, p.i)));
    }
}

POINTWISE bool is_mirror_kernel(KernelKind kind) {
    return kind == KERNEL_TO_COSINES || kind == KERNEL_FROM_COSINES || kind == KERNEL_MAKE_ODD;
}

POINTWISE void kernel_at(KernelKind kind, KernelPoint p) {
    if (is_mirror_kernel(kind)) {
        mirror_kernel(kind, p);
    } else if (kind == KERNEL_DOT) {
        add_overlap(p, value_at(p.call->a, p.i), value_at(p.call->b, p.i));
    } else if (kind == KERNEL_ARC) {
        add_arc(p);
    } else if (kind == KERNEL_MOMENTS) {
        add_moments(p);
    } else if (kind == KERNEL_FLOW) {
        add_flow(p);
    } else if (kind == KERNEL_SPECTRUM) {
        add_dim_spectrum(p, 0);
        add_dim_spectrum(p, 1);
        add_dim_spectrum(p, 2);
    } else {
        Complex value = new_value(kind, p);
        if (kind == KERNEL_COMBINE)
            ADD_TO(p, OverlapSums, norm, 0, complex_density(value));
        if (kind == KERNEL_HAMILTONIAN)
            add_overlap(p, value_at(p.call->a, p.i), value);
        put_at(p.call->out, p.i, value);
    }
}
