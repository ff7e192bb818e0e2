// The potential step and its adjoint at one point, for every device and precision.
//
// A time step is half a potential step, the kinetic step, and another half. The potential step is a phase and
// leaves |psi| alone, so the halves on both sides of a node merge into
//
//     psi' = exp(-i theta) psi,    theta = tau ((V_before + V_after) / 2 hbar + W(|psi|^2) + Phi).
//
// At the two ends of a batch, tau is half a step and both potentials are the same. Phases are kept in turns,
// which are units of 2 pi.
#pragma once

#include "base/core/constants.h"
#include "model/equation/local.h"

typedef struct {
    double trap;     // turns for each unit of V_before + V_after
    LocalTerm local; // in turns
} PhaseRates;

POINTWISE PhaseRates phase_rates(double tau, double hbar, LocalTerm local) {
    PhaseRates rates = {tau / (4 * PI * hbar), local_scaled(local, tau / (2 * PI))};
    return rates;
}

// Whole turns are dropped while still in double, so a trap's offset costs no accuracy.
POINTWISE Real trap_turns(PhaseRates rates, double before, double after) {
    double turns = rates.trap * (before + after);
    return (Real)(turns - rint(turns));
}

// cos and sin of 2 pi turns, from Taylor series of the half angle: no branch and no table, so it vectorises.
POINTWISE Complex rotation(Real turns) {
    Real h = (Real)PI * (turns - REAL_ROUND(turns)), q = h * h, s = 0, c = 0;
#define TAYLOR_TERM(even_factorial, odd_factorial)                                                           \
    c = (Real)(1 / (even_factorial)) - q * c;                                                                \
    s = (Real)(1 / (odd_factorial)) - q * s
#ifdef BEC_SINGLE
    c = (Real)(1 / 479001600.0);
    s = (Real)(1 / 6227020800.0);
#else
    c = 1 / 2432902008176640000.0;
    s = 1 / 51090942171709440000.0;
    TAYLOR_TERM(6402373705728000.0, 121645100408832000.0);
    TAYLOR_TERM(20922789888000.0, 355687428096000.0);
    TAYLOR_TERM(87178291200.0, 1307674368000.0);
    TAYLOR_TERM(479001600.0, 6227020800.0);
#endif
    TAYLOR_TERM(3628800.0, 39916800.0);
    TAYLOR_TERM(40320.0, 362880.0);
    TAYLOR_TERM(720.0, 5040.0);
    TAYLOR_TERM(24.0, 120.0);
    TAYLOR_TERM(2.0, 6.0);
    TAYLOR_TERM(1.0, 1.0);
#undef TAYLOR_TERM
    s *= h;
    Complex z = {1 - 2 * s * s, 2 * s * c};
    return z;
}

// The density is `factor` |psi|^2; see grid_density_factor().
POINTWISE Complex phase_forward(PhaseRates rates, Real trap, Real factor, Complex psi) {
    return complex_product(rotation(-trap - local_potential(rates.local, factor * complex_density(psi))),
                           psi);
}

typedef struct {
    Complex psi;
    double re, im, norm; // conj(chi) psi and |psi|^2, between the halves
} PhaseOverlap;

// Two equal potential steps, with the overlap taken between them, where psi is the state on the node itself.
POINTWISE PhaseOverlap phase_with_overlap(PhaseRates rates, Real trap, Real factor, Complex psi,
                                          Complex chi) {
    Complex half = rotation(-trap - local_potential(rates.local, factor * complex_density(psi)));
    Complex on_node = complex_product(half, psi);
    double re = on_node.re, im = on_node.im;
    PhaseOverlap found = {complex_product(half, on_node), chi.re * re + chi.im * im,
                          chi.re * im - chi.im * re, re * re + im * im};
    return found;
}

typedef struct {
    Complex psi, chi;
    Real sensitivity; // s = Im(conj(chi') psi'): the cost changes by s d(theta)
} PhaseAdjoint;

// From psi' and its adjoint state chi' to psi = exp(i theta) psi' and chi = exp(i theta) chi' + 2 tau W' s
// psi.
POINTWISE PhaseAdjoint phase_backward(PhaseRates rates, Real trap, Real factor, Complex psi, Complex chi) {
    Real density = factor * complex_density(psi);
    Complex undo = rotation(trap + local_potential(rates.local, density));
    PhaseAdjoint back = {complex_product(undo, psi), complex_product(undo, chi),
                         chi.re * psi.im - chi.im * psi.re};
    Real feedback = (Real)(4 * PI) * factor * local_slope(rates.local, density) * back.sensitivity;
    back.chi.re += feedback * back.psi.re;
    back.chi.im += feedback * back.psi.im;
    return back;
}
