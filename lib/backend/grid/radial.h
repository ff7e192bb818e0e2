// The radial axis of an axial grid, for a radius of 1, and the maps between it and the square of Cartesian
// points around it.
#pragma once

#include "maths/bessel/hankel.h"

#include <complex.h>
#include <stdbool.h>

// For n radii, the square has 2 n points along each side. Those at one distance from the axis form a ring.
typedef struct {
    Hankel hankel;
    int ring_count;
    int *ring_of;  // by the square of the distance in cells, which is below n^2
    double *radii; // of the rings
    double *modes; // [ring][mode]
    double *fit;   // [mode][mode]: the inverse of the modes' Gram matrix on the square
} RadialAxis;

// It is made once for each count, and lasts as long as the process.
const RadialAxis *radial_axis_of(int count);

// A field as lines along the axis: the steps through the array between two lines, and within one.
typedef struct {
    long across[2], along;
    int length;
} SquareLayout;

// A function of the angle from the first axis across: 1, or sqrt(2) times the cosine or the sine of order
// times the angle.
typedef struct {
    int order;
    bool is_sine;
} Harmonic;

// `kept` is [point along the axis][radius], and holds sqrt(area) times the function. Outside the disc,
// `whole` is left as it is.
void radial_to_square(const RadialAxis *radial, Harmonic harmonic, const double complex *kept,
                      SquareLayout layout, double complex *whole);

// The least-squares fit, which undoes radial_to_square() of order 0 exactly.
void radial_from_square(const RadialAxis *radial, const double complex *whole, SquareLayout layout,
                        double complex *kept);
