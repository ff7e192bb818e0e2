// The functions of one parity sector, kept on the points that determine them, and the finite differences
// there.
#pragma once

#include "gpe/bdg/operator.h"

enum { STENCIL_REACH = 3 };

typedef struct {
    Arena arena;
    const BdgOperator *bdg;
    Parity parity[3];
    int count[3], first[3]; // `first` is the whole line's index of the first kept point
    long size, stride[3];
    Image *neighbours[3]; // by storage axis: the image of each kept index, from -STENCIL_REACH on
    double weights[3][STENCIL_REACH + 1]; // of the kinetic energy, by distance
    long *places;                         // of the kept points in the whole grid
    double *multiplicity;                 // how many points of the whole grid each stands for
    double *phi, *exchange, *diagonal;    // the diagonal of L-, without a radial axis's T
} Sector;

void sector_open(Sector *sector, const BdgOperator *bdg, const Parity parity[3]);
void sector_close(Sector *sector);

// Unfolds `kept` onto the whole grid, into every `stride`-th number of `whole`.
void sector_expand(const Sector *sector, const double *kept, double *whole, long stride);

// The sum of a b over the whole grid.
double sector_dot(const Sector *sector, const double *a, const double *b);

// out = L in + coupling other. `other` may be NULL.
void sector_apply(const Sector *sector, BdgBlock which, const double *in, double coupling,
                  const double *other, double *out);

// out += 2 phi Phi[phi in]: the part of L+ - L- that is not local.
void sector_add_dipoles(const Sector *sector, const double *in, double *out);

// The storage axis along which the points are coupled most weakly.
int sector_weak_dim(const Sector *sector);

// Threads worth starting for a loop over the sector.
int sector_threads(const Sector *sector);
