// Mirror symmetry about the centre of the box: detecting it in values on the grid, and keeping only half of
// them.
//
// A run keeps an even function half a cell off the file's grid (see grid.h), where FFTs of half the length
// step it. The Bogoliubov modes keep even and odd functions on the file's own points, where their stencil is
// defined.
#pragma once

#include "backend/grid/grid.h"
#include "base/core/fft.h"

typedef enum { PARITY_ODD = -1, PARITY_NONE, PARITY_EVEN } Parity;

// The parity of values on the whole grid, to within `tolerance` of their norm. A value is `parts` doubles.
Parity parity_of(const Problem *problem, const double *values, int parts, int axis, double tolerance);

// The symmetries in the mask `among` that a state has. One that is to be solved again with them need be only
// roughly round.
unsigned parity_even_axes(const Problem *problem, const double complex *psi, unsigned among,
                          bool is_solved_again);

// A point of the whole line, as a multiple of a kept one.
typedef struct {
    int index;
    double sign; // 0 where an odd function vanishes
} Image;

// On the file's own points, an even line keeps the J/2 + 1 from the centre to the edge, and an odd one the
// J/2 - 1 between them. The index wraps round.
Image parity_image(Parity parity, int points, int whole_index);

// Maps between a whole line and the points that a mirrored axis keeps, by trigonometric interpolation. Values
// keep their scale.
typedef struct {
    FourierLine whole;
    double complex *half_cell; // the spectral factors that shift the line by half a cell
} FoldMap;

FoldMap fold_map_new(int points);
void fold_map_free(FoldMap *fold_map);

// The whole line is fold_map->whole.values.
void fold_map_fold(const FoldMap *fold_map, double complex *kept, long stride);
void fold_map_unfold(const FoldMap *fold_map, const double complex *kept, long stride);

// How the lines along an axial grid's own axis lie in a state on the whole grid.
SquareLayout grid_square_layout(const Grid *grid);

// From a state on the whole grid to the grid's own points, and back. Values keep their scale, but for the
// weights of an axial grid. Release the result with free().
double complex *grid_fold(const Grid *grid, const double complex *whole);
double complex *grid_unfold(const Grid *grid, const double complex *kept);
