// The collective modes of a stationary state: the lowest, or those nearest a frequency, over all parity
// sectors.
#pragma once

#include "gpe/bdg/operator.h"

typedef struct {
    Arena arena;
    long count;
    double *omega;  // the real part, rising; negative for a mode that lowers the energy
    double *growth; // the imaginary part: positive for an instability
    double *residual;
    double *angular_momentum; // over hbar, without its sign; NULL unless the grid is axial
    // [real, imaginary part][mode][point], with the sum of u^2 - v^2 equal to 1. An unstable mode has no such
    // norm, so there the sum of |u|^2 + |v|^2 is 1. The imaginary parts are NULL if all modes are stable.
    double *u[2], *v[2];
} Modes;

// Follows the problem's [bdg]. Release with arena_free().
Modes modes_solve(const BdgOperator *bdg, const Problem *problem);
