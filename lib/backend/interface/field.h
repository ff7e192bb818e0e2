// What physics code does with fields, on whatever device holds them. An output may be one of the inputs.
#pragma once

#include "backend/interface/backend.h"

// A new field is zero. Allocation, transfers and field_copy() take all of a field's components.
Field *field_new(Space *space);
void field_free(Space *space, Field *field);

void field_upload(Space *space, Field *field, const double complex *values);

// Release with free().
double complex *field_download(Space *space, const Field *field);

// On an axial grid, both axes across get their half of a sum over the radius.
Sums field_run(Space *space, KernelCall call);

// out = p a + q b. Returns its norm.
double field_combine(Space *space, Field *out, double complex p, const Field *a, double complex q,
                     const Field *b);
void field_scale(Space *space, Field *out, double complex factor, const Field *a);
void field_copy(Space *space, Field *out, const Field *a);

// The sum of conj(a) b
double complex field_dot(Space *space, const Field *a, const Field *b);
double field_norm(Space *space, const Field *a);

// Scales `a` to norm 1, and returns the norm that it had.
double field_normalize(Space *space, Field *a);

// Keeps the part that is odd along a storage axis, which must not be mirrored.
void field_make_odd(Space *space, Field *a, int dim);

// Functions of the kinetic energy T, over hbar.
void field_kinetic(Space *space, Field *out, const Field *a);                 // out = T a
void field_resolvent(Space *space, Field *out, const Field *a, double shift); // out = a / (T + shift)
void field_diffuse(Space *space, Field *out, const Field *a, double time);    // out = exp(-T time) a

// With a factor on the part T_s of each storage axis s: out = exp(-i sum time_s T_s) a, and
// out = sum weight_s T_s a.
void field_kinetic_step(Space *space, Field *out, const Field *a, const double time[3]);
void field_weighted_kinetic(Space *space, Field *out, const Field *a, const double weight[3]);

// out = Re(conj(a) b)
void field_product(Space *space, Field *out, const Field *a, const Field *b);

// out = Re(real) a
void field_multiply(Space *space, Field *out, const Field *real, const Field *a);

// The kinetic energy and the fraction at high wave numbers of a / norm. Overwrites `work`.
SpectrumSums field_spectrum(Space *space, const Field *a, double norm, Field *work);
