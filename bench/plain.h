// The yardstick: the five lines of Mennemann et al. in plain C, with threaded FFTW and each trap written out
// by hand.
#pragma once

#include <complex.h>

typedef struct Plain Plain;

// `trap` is harmonic, toroidal or splitting, on the paper's finest grid; or dipoles, the first with a dipolar
// length of 2.5 nm. `psi` is in SI units.
Plain *plain_new(const char *trap, const double complex *psi, int threads);
void plain_free(Plain *plain);

// Steps under the trap's first guess.
void plain_steps(Plain *plain, long from, long to);

// One forward and one backward transform, on a scratch array.
void plain_transform_pair(Plain *plain);

const double complex *plain_psi(const Plain *plain);
