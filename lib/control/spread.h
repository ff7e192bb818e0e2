// Points in the cube [-1, 1]^keys, over which uncertain keys lie evenly. Their number grows with the keys
// only as a line does.
#pragma once

#include "core/memory.h"

typedef struct {
    int keys;
    long count;
    double *offsets; // [point][key]
    double *weights; // for the mean; they sum to 1
} Spread;

// The one point at the centre.
Spread spread_nominal(Arena *arena, int keys);

// For a mean: the smallest rule with at least so many points.
Spread spread_for_mean(Arena *arena, int keys, long least);

// For a worst case: the centre and some corners.
Spread spread_for_worst(Arena *arena, int keys);

// Other points than those, with some on the faces and the corners, to judge both. In one or two keys they lie
// on a grid with `order` points along each.
Spread spread_to_judge(Arena *arena, int keys, int order);

// Adds a point that does not count in the mean, unless it is there. Returns its index.
long spread_add(Arena *arena, Spread *spread, const double *offsets);

// The nodes of Lobatto's rule, which include both ends.
const double *spread_line(Arena *arena, int order);
