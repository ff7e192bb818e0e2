// Functions on the unit disc that vanish on its rim, as series of Bessel functions.
//
// The modes of order m are J_m(k r), where k is a zero of J_m. A function that does not depend on the angle
// is fixed by its first n modes of order 0, or by its values at n radii, and the discrete Hankel transform
// goes between the two.
#pragma once

#include "base/core/memory.h"

// Zero number `index` of J_order, counted from 0.
double bessel_zero(int order, int index);

// out[i][k] is mode k at radii[i]. The square of each mode has the integral 1 over the disc.
double *disc_modes(Arena *arena, int order, int modes, const double *radii, int radius_count);

// Gauss's rule for an integral over a disc of radius 1: a function of the radius is summed with these areas.
typedef struct {
    int count;
    double *radius, *area;
} DiscRule;

DiscRule disc_gauss_rule(Arena *arena, int count);

// With k_0 ... k_n the zeros of J_0, the radii are k_i / k_n.
typedef struct {
    DiscRule points;
    double *wave_number; // k_0 ... k_n
    double *matrix; // from sqrt(area) times the values to the modes' amplitudes; it is its own inverse and
                    // transpose
} Hankel;

Hankel hankel_new(Arena *arena, int count);

// The points hold fewer modes of a higher order, since those keep away from the centre.
int hankel_mode_count(const Hankel *hankel, int order);

// Those modes as [point][mode], times sqrt(area). The columns are orthonormal.
double *hankel_modes(Arena *arena, const Hankel *hankel, int order);

// Minus the Laplacian of functions f(r) cos(order angle), as a symmetric matrix that acts on sqrt(area) f.
double *hankel_laplacian(Arena *arena, const Hankel *hankel, int order);
