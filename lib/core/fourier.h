// Transforms of short arrays on the host, by FFTW. Those of fields belong to the back ends.
#pragma once

#include <complex.h>

// In place: x_k = the sum over j of x_j exp(-2 pi i j k / count).
void fourier_transform(double complex *x, long count);

// A plan for many sine transforms of one length.
typedef struct SineTransform SineTransform;

SineTransform *sine_transform_new(long count);
void sine_transform_free(SineTransform *transform);

// In place: x_k = 2 times the sum over j of x_j sin(pi (j + 1)(k + 1) / (count + 1)). Done twice, that
// multiplies by 2 (count + 1).
void sine_transform(SineTransform *transform, double *x);
