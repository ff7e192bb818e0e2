// The yardstick's dipoles, along z and in free space: a real FFT of the density, padded to twice the box.
#pragma once

#include <complex.h>

typedef struct PlainDipoles PlainDipoles;

// Plans with FFTW's present number of threads.
PlainDipoles *plain_dipoles_new(const int n[3], const double box[3], int threads);
void plain_dipoles_free(PlainDipoles *dipoles);

// out = |psi|^2, convolved with 3 cos^2(theta) - 1
void plain_dipoles_apply(PlainDipoles *dipoles, const double complex *psi, double *out);
