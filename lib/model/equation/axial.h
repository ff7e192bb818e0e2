// Whether a problem is round: the same after any rotation about an axis through the centre of its box. In 2D
// that axis is z.
//
// The symmetries that a grid uses are a mask, `folded`. Bit k says that the fields are even along axis k, and
// bit 3 + k that they are round about axis k. What is round is also even along the two axes across.
#pragma once

#include "model/problem/problem.h"

// The kinetic step along the radius is a dense matrix, which would be slow with more points.
enum { MAX_RADIAL_POINTS = 256 };

static inline unsigned axes_across(int axis) {
    return 7U & ~(1U << axis);
}

static inline unsigned fold_round_about(int axis) {
    return 8U << axis | axes_across(axis);
}

// The axis about which the fields are round; -1 for none.
static inline int fold_round_axis(unsigned folded) {
    for (int axis = 0; axis < 3; axis++)
        if ((folded & fold_round_about(axis)) == fold_round_about(axis))
            return axis;
    return -1;
}

// The mirror symmetries alone.
static inline unsigned fold_mirrors(unsigned folded) {
    return folded & 7U;
}

// The points that are stored, out of these.
double fold_kept_points(unsigned folded, const int points[3]);

// Whether the equation under every control, and the keys of both states, are proved round about the axis. A
// state from a file must still be checked.
bool equation_is_round(Problem *problem, int axis);

// Whether the box and the points are the same along both axes across, and no more than an axial grid can
// have.
bool grid_is_square_across(const Discretization *grid, int axis);

// The axis of an axial grid for this problem, given the axes along which it can be mirrored; -1 if there is
// none. Of several, z comes first.
int axial_axis_of(Problem *problem, unsigned mirrored);

// Fails, and says what stands in the way of the axial grid that the user has asked for.
_Noreturn void axial_refuse(Problem *problem);
