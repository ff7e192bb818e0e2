// BiCGSTAB: van der Vorst (1992), with the floor on omega of Sleijpen and van der Vorst (1995), which keeps
// it going on indefinite systems.
#include "gpe/bdg/shift_invert.h"

#include "gpe/bdg/coarse_correction.h"

#include <stdlib.h>
#include <string.h>

// The method's work vectors, and the parts in which a sum is taken.
enum { VECTORS = 6, PARTS = 32 };

ShiftInvert shift_invert_open(const Sector *sector, double sigma, bool fourier, long max_iterations) {
    double shift = sqrt(fabs(sigma));
    bool is_axial = grid_is_axial(&sector->bdg->grid);
    return (ShiftInvert){.sector = sector,
                         .sigma = sigma,
                         .max_iterations = max_iterations,
                         .preconditioner = is_axial  ? preconditioner_band(sector, sigma)
                                           : fourier ? preconditioner_fourier(sector, shift)
                                                     : preconditioner_ilu(sector, shift),
                         .coarse = is_axial ? NULL : coarse_correction_new(sector, sigma),
                         .work = NEW(double, 2 * sector->size * VECTORS)};
}

void shift_invert_close(ShiftInvert *solver) {
    solver->preconditioner->destroy(solver->preconditioner);
    coarse_correction_free(solver->coarse);
    free(solver->work);
}

// z = M^-1 in, and out = A z
static void apply(const ShiftInvert *s, const double *in, double *z, double *out) {
    long n = s->sector->size;
    double a = sqrt(fabs(s->sigma));
    s->preconditioner->apply(s->preconditioner, in, z);
    if (s->coarse && !s->transposed)
        coarse_correction_apply(s->coarse, in, z);
    sector_apply(s->sector, s->transposed ? L_MINUS : L_PLUS, z, -a, z + n, out);
    sector_apply(s->sector, s->transposed ? L_PLUS : L_MINUS, z + n, -s->sigma / a, z, out + n);
}

typedef struct {
    double aa, ab, bb;
} Products;

// Summed in fixed parts, so that the number of threads does not change the rounding.
static Products products(const ShiftInvert *s, const double *a, const double *b) {
    long size = 2 * s->sector->size;
    Products part[PARTS], total = {0};
#pragma omp parallel for num_threads(sector_threads(s->sector))
    for (long p = 0; p < PARTS; p++) {
        double aa = 0, ab = 0, bb = 0;
#pragma omp simd reduction(+ : aa, ab, bb)
        for (long i = size * p / PARTS; i < size * (p + 1) / PARTS; i++) {
            aa += a[i] * a[i];
            ab += a[i] * b[i];
            bb += b[i] * b[i];
        }
        part[p] = (Products){aa, ab, bb};
    }

    for (int p = 0; p < PARTS; p++)
        total = (Products){total.aa + part[p].aa, total.ab + part[p].ab, total.bb + part[p].bb};
    return total;
}

static void update_direction(const ShiftInvert *s, double *p, const double *r, double beta, double omega,
                             const double *v) {
#pragma omp parallel for simd num_threads(sector_threads(s->sector))
    for (long i = 0; i < 2 * s->sector->size; i++)
        p[i] = r[i] + beta * (p[i] - omega * v[i]);
}

// x moves by `length` times z, and so the residual by that much of A z.
static void advance(const ShiftInvert *s, double *x, double *r, double length, const double *z,
                    const double *image) {
#pragma omp parallel for simd num_threads(sector_threads(s->sector))
    for (long i = 0; i < 2 * s->sector->size; i++) {
        x[i] += length * z[i];
        r[i] -= length * image[i];
    }
}

// The omega that minimises |r - omega t|, but not so small that the method stalls.
static double stabilising_length(Products fit) {
    const double min_cosine = 0.7; // the value that Sleijpen and van der Vorst advise
    return fit.aa > 0 ? copysign(fmax(fabs(fit.ab) / fit.aa, min_cosine * sqrt(fit.bb / fit.aa)), fit.ab) : 1;
}

// The squared cosine between the residual and its shadow below which their product is mostly rounding.
static const double BREAKDOWN = 1e-24;

void shift_invert_solve(ShiftInvert *s, const double *b, double tolerance, double *x) {
    long n = s->sector->size, size = 2 * n, iteration = 0;
    double *r = s->work, *shadow = r + size, *p = shadow + size, *v = p + size, *t = v + size, *z = t + size;
    memset(x, 0, size * sizeof *x);
    memset(r, 0, n * sizeof *r);
    memcpy(r + n, b, n * sizeof *r);

    Products now = products(s, r, r);
    double first = now.bb, rho = 0, alpha = 0, omega = 0;

    // The band's solution is mostly the answer already.
    s->preconditioner->is_transposed = s->transposed;
    if (grid_is_axial(&s->sector->bdg->grid)) {
        apply(s, r, z, v);
        advance(s, x, r, 1, z, v);
        now = products(s, r, r);
    }

    for (; now.bb > tolerance * tolerance * first && iteration < s->max_iterations; iteration++) {
        // At the start, and when the residual has become orthogonal to the shadow residual, the method
        // restarts.
        if (iteration == 0 || now.ab * now.ab < BREAKDOWN * now.aa * now.bb) {
            s->preconditioner->apply(s->preconditioner, r, shadow);
            memcpy(p, r, size * sizeof *r);
            now = products(s, shadow, r);
        } else {
            update_direction(s, p, r, now.ab / rho * alpha / omega, omega, v); // p = r + beta (p - omega v)
        }

        // The step of BiCG, along M^-1 p.
        rho = now.ab;
        apply(s, p, z, v);
        alpha = rho / products(s, shadow, v).ab;
        advance(s, x, r, alpha, z, v);

        // The step of steepest descent, along M^-1 r.
        apply(s, r, z, t);
        omega = stabilising_length(products(s, t, r));
        advance(s, x, r, omega, z, t);
        now = products(s, shadow, r);
    }

    if (!(now.bb <= tolerance * tolerance * first))
        fail_run("a linear solve for the modes did not converge: after %ld iterations its residual is %.1e, "
                 "not %.1e; raise bdg.iterations or bdg.tolerance, try the other bdg.preconditioner%s",
                 iteration, sqrt(now.bb / first), tolerance,
                 s->sigma > 0 ? ", or move bdg.shift (without it, ask for more bdg.modes)" : "");
}
