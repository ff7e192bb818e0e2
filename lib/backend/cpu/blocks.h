// The time step's work on a block of points, as loops that the compiler vectorises. Complex arrays are pairs
// of Reals, `turns` is the trap's phase in units of 2 pi, and s = Im(conj(chi) psi); see phase.h.
#pragma once

#include "backend/interface/kernel.h"
#include "model/equation/phase.h"

#include <stdbool.h>

// `factors` are those of the density on an axial grid. They are NULL on any other, and the caller then passes
// that as a constant.
POINTWISE Real factor_at(const Real *factors, long i) {
    return factors ? factors[i] : 1;
}

POINTWISE void forward_block(PhaseRates rates, const Real *restrict turns, const Real *restrict factors,
                             Real *restrict psi, long count) {
    for (long i = 0; i < count; i++) {
        Complex z =
            phase_forward(rates, turns[i], factor_at(factors, i), (Complex){psi[2 * i], psi[2 * i + 1]});
        psi[2 * i] = z.re;
        psi[2 * i + 1] = z.im;
    }
}

POINTWISE void overlap_block(PhaseRates rates, const Real *restrict turns, const Real *restrict factors,
                             Real *restrict psi, const Real *restrict chi, long count, double *sums) {
    double re = 0, im = 0, norm = 0;
#pragma omp simd reduction(+ : re, im, norm)
    for (long i = 0; i < count; i++) {
        PhaseOverlap found =
            phase_with_overlap(rates, turns[i], factor_at(factors, i), (Complex){psi[2 * i], psi[2 * i + 1]},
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

POINTWISE void backward_loop(PhaseRates rates, Real *restrict turns, const Real *restrict factors,
                             Real *restrict psi, Real *restrict chi, long count) {
    for (long i = 0; i < count; i++) {
        PhaseAdjoint back =
            phase_backward(rates, turns[i], factor_at(factors, i), (Complex){psi[2 * i], psi[2 * i + 1]},
                           (Complex){chi[2 * i], chi[2 * i + 1]});
        psi[2 * i] = back.psi.re;
        psi[2 * i + 1] = back.psi.im;
        chi[2 * i] = back.chi.re;
        chi[2 * i + 1] = back.chi.im;
        turns[i] = back.sensitivity;
    }
}

// Replaces `turns` by the sensitivities s. The contact term gets a loop of its own, since in a shared loop
// the compiler takes the other terms' square roots whether they are needed or not.
POINTWISE void backward_block(PhaseRates rates, Real *restrict turns, const Real *restrict factors,
                              Real *restrict psi, Real *restrict chi, long count) {
    if (local_is_contact(rates.local))
        backward_loop((PhaseRates){rates.trap, local_contact_part(rates.local)}, turns, factors, psi, chi,
                      count);
    else
        backward_loop(rates, turns, factors, psi, chi, count);
}

// The sum of f |psi|^2
static inline double weigh_block(const double *restrict f, const Real *restrict psi, long count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (long i = 0; i < count; i++)
        sum += f[i] * complex_density((Complex){psi[2 * i], psi[2 * i + 1]});
    return sum;
}

// The sum of f s
static inline double imag_product_block(const double *restrict f, const Real *restrict sensitivity,
                                        long count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (long i = 0; i < count; i++)
        sum += f[i] * sensitivity[i];
    return sum;
}

// chi += factor f psi
static inline void source_block(double factor, const double *restrict f, const Real *restrict psi,
                                Real *restrict chi, long count) {
    for (long i = 0; i < count; i++) {
        chi[2 * i] += (Real)(factor * f[i]) * psi[2 * i];
        chi[2 * i + 1] += (Real)(factor * f[i]) * psi[2 * i + 1];
    }
}

// values *= factor mask
static inline void absorb_block(Real factor, const Real *restrict mask, Real *restrict values, long count) {
    for (long i = 0; i < count; i++) {
        values[2 * i] *= factor * mask[i];
        values[2 * i + 1] *= factor * mask[i];
    }
}

// The loss goes as the square of the density, so the density's factor squared acts as one on the time.
static inline void loss_block(LocalTerm local, double time, const Real *restrict factors, Real *restrict psi,
                              long count) {
    for (long i = 0; i < count; i++) {
        Complex z = local_loss(local, time * factor_at(factors, i) * factor_at(factors, i),
                               (Complex){psi[2 * i], psi[2 * i + 1]});
        psi[2 * i] = z.re;
        psi[2 * i + 1] = z.im;
    }
}

// psi is the state before the loss; or, with `is_after`, the one after it.
static inline void loss_adjoint_block(LocalTerm local, double time, const Real *restrict factors,
                                      bool is_after, const Real *restrict psi, Real *restrict chi,
                                      long count) {
    for (long i = 0; i < count; i++) {
        double own_time = time * factor_at(factors, i) * factor_at(factors, i);
        Complex before =
            local_before_loss(local, is_after ? own_time : 0, (Complex){psi[2 * i], psi[2 * i + 1]});
        Complex z = local_loss_adjoint(local, own_time, before, (Complex){chi[2 * i], chi[2 * i + 1]});
        chi[2 * i] = z.re;
        chi[2 * i + 1] = z.im;
    }
}

// The sum of s dW/d(coefficient)
POINTWISE double coefficient_block(int which, const Real *restrict sensitivity, const Real *restrict factors,
                                   const Real *restrict psi, long count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (long i = 0; i < count; i++)
        sum += sensitivity[i] *
               local_by_coefficient(which, factor_at(factors, i) *
                                               complex_density((Complex){psi[2 * i], psi[2 * i + 1]}));
    return sum;
}

// The real part of conj(a) b, or else its imaginary part.
static inline void product_block(bool imaginary, const Real *a, const Real *b, double *restrict out,
                                 long count) {
    for (long i = 0; i < count; i++) {
        Complex z = complex_overlap((Complex){a[2 * i], a[2 * i + 1]}, (Complex){b[2 * i], b[2 * i + 1]});
        out[i] = imaginary ? z.im : z.re;
    }
}
