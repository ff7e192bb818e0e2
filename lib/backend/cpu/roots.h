// Sixteen square roots or quotients, to within a few units in the last place. With AVX-512, a 14-bit estimate
// and Newton's method are several times faster than the divider. Each returns false, and leaves the work to
// the caller, on other CPUs or if an argument is not an ordinary number.
#pragma once

#include <stdbool.h>

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#include <immintrin.h>

// Classes of vfpclasspd. The second has all that is not an ordinary positive number.
enum { NOT_FINITE = 0x99, NOT_POSITIVE = 0xFF };

static inline bool quick_roots(const double *a, double *out) {
    __m512d x[2] = {_mm512_loadu_pd(a), _mm512_loadu_pd(a + 8)};
    if (_mm512_fpclass_pd_mask(x[0], NOT_POSITIVE) | _mm512_fpclass_pd_mask(x[1], NOT_POSITIVE))
        return false;

    for (int k = 0; k < 2; k++) {
        __m512d estimate = _mm512_rsqrt14_pd(x[k]), root = x[k] * estimate, half = 0.5 * estimate,
                error = 0.5 - root * half;
        root += root * error;
        half += half * error;
        _mm512_storeu_pd(out + 8 * k, root + (x[k] - root * root) * half);
    }
    return true;
}

static inline bool quick_quotients(const double *a, const double *b, double *out) {
    __m512d quotient[2];
    for (int k = 0; k < 2; k++) {
        __m512d above = _mm512_loadu_pd(a + 8 * k), below = _mm512_loadu_pd(b + 8 * k),
                inverse = _mm512_rcp14_pd(below);
        inverse += inverse * (1.0 - below * inverse);
        quotient[k] = above * inverse;
        quotient[k] += (above - below * quotient[k]) * inverse;
    }

    // Every case that this cannot do ends as NaN or infinite.
    if (_mm512_fpclass_pd_mask(quotient[0], NOT_FINITE) | _mm512_fpclass_pd_mask(quotient[1], NOT_FINITE))
        return false;
    _mm512_storeu_pd(out, quotient[0]);
    _mm512_storeu_pd(out + 8, quotient[1]);
    return true;
}
#else
#define quick_roots(a, out) false
#define quick_quotients(a, b, out) false
#endif
