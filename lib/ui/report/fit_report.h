// A result's fit, in words.
#pragma once

#include "io/hdf5/archive.h"
#include "model/problem/physics.h"

// A line for each key, and one for chi^2.
Words fit_report(Arena *arena, const Archive *file, const Physics *physics);

// The unit in which a lab reads a quantity of this dimension, such as ms; its `value` is its size in SI.
typedef struct {
    const char *name; // "" for a plain number
    double value;
} LabUnit;
LabUnit lab_unit(Arena *arena, const Physics *physics, Dimension dimension);
