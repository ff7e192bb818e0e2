// The local term of the equation,
//
//     i dpsi/dt = (T + V + W(n)) psi,    n = |psi|^2,
//
// with energies over hbar. This file is all that knows W's form. It is compiled for every device and
// precision.
#pragma once

#include "equation/real.h"

// W(n) = contact n
typedef struct {
    double contact;
} LocalTerm;

// The same term times a number, as in other units.
POINTWISE LocalTerm local_scaled(LocalTerm w, double factor) {
    LocalTerm scaled = {w.contact * factor};
    return scaled;
}

// The same term for densities that are given over `unit`: W(unit n).
POINTWISE LocalTerm local_for_density(LocalTerm w, double unit) {
    LocalTerm rescaled = {w.contact * unit};
    return rescaled;
}

// W(n)
POINTWISE Real local_potential(LocalTerm w, Real n) {
    return (Real)w.contact * n;
}

// W'(n)
POINTWISE Real local_slope(LocalTerm w, Real n) {
    (void)n;
    return (Real)w.contact;
}

// The energy's density: the integral of W from 0 to n.
POINTWISE Real local_energy(LocalTerm w, Real n) {
    return (Real)w.contact * n * n / 2;
}
