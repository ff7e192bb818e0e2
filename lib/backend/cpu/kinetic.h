// The kinetic step along one storage axis. exp(-i T dt) is a product over the axes, so each is done by
// itself.
#pragma once

#include "backend/cpu/tile_fft.h"
#include "backend/grid/grid.h"
#include "base/core/fft.h"

typedef struct {
    Lines lines;
    Real *matrix; // the step as a dense matrix if the axis is short; otherwise NULL, and `fft` is used
    TileFft fft;
    Complex *own, *partner; // see kinetic_maths.h; partner is NULL unless the axis is mirrored

    // What the matrix or the factors are made from.
    double time, *axis;
    bool is_mirrored;
    const double *hankel; // the transform of a radial axis, which always has a matrix; otherwise NULL
    double complex *tables;
    FourierLine line;
} Kinetic;

#define kinetic_new PRECISE(kinetic_new)
#define kinetic_set_time PRECISE(kinetic_set_time)
#define kinetic_free PRECISE(kinetic_free)
#define kinetic_apply PRECISE(kinetic_apply)

// Lines either lie side by side (line_stride 1) and fill whole vectors, or are contiguous (stride 1), start
// on a vector and are padded to one.
Kinetic kinetic_new(const Grid *grid, int dim, Lines lines);
void kinetic_set_time(Kinetic *kinetic, double time);
void kinetic_free(Kinetic *kinetic);

// Steps `count` lines, a multiple of the planned count. `tile` is scratch for TILE_WIDTH padded lines.
void kinetic_apply(const Kinetic *kinetic, Complex *data, long count, Complex *tile);
