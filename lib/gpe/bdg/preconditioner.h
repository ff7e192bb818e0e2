// Approximate inverses that serve for L+ and L- alike. A pair is f, then h.
#pragma once

#include "gpe/bdg/sector.h"

typedef struct Preconditioner Preconditioner;
struct Preconditioner {
    void (*apply)(const Preconditioner *self, const double *pair, double *out);
    void (*destroy)(Preconditioner *self);
    bool is_transposed; // L+ and L- have changed places
};

// `shift` is the size of the frequency about which the equations are solved.
Preconditioner *preconditioner_ilu(const Sector *sector, double shift);
Preconditioner *preconditioner_fourier(const Sector *sector, double shift);

// For an axial grid: the inverse of the pair in shift_invert.h itself, but for the dipoles and for the links
// round the ends of the axis.
Preconditioner *preconditioner_band(const Sector *sector, double sigma);
