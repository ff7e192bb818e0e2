#include "gpe/bdg/sector_search.h"

#include "base/core/random.h"
#include "base/core/vector.h"
#include "gpe/bdg/arnoldi.h"

#include <stdlib.h>

// A right eigenvector and its left one, with a product of 1. For a mode the left one is L+ f.
struct Known {
    const double *right, *left;
};

static double *new_vector(SectorSearch *s, double factor, const double *values) {
    double *vector = ARENA_NEW(&s->arena, double, s->sector.size);
    vector_scale(s->sector.size, vector, factor, values);
    return vector;
}

static double norm_of(const SectorSearch *s, const double *x) {
    return sqrt(sector_dot(&s->sector, x, x));
}

static void remember(SectorSearch *s, const double *right, const double *left) {
    struct Known known = {right, new_vector(s, 1 / sector_dot(&s->sector, right, left), left)};
    *ARENA_PUSH(&s->arena, s->known, s->known_count) = known;
}

static void deflate(const SectorSearch *s, double *x) {
    for (int k = 0; k < s->known_count; k++)
        vector_add(s->sector.size, x, -sector_dot(&s->sector, s->known[k].left, x), s->known[k].right);
}

void sector_search_open(SectorSearch *s, const BdgOperator *bdg, const Parity parity[3], double sigma,
                        const Physics *physics) {
    *s = (SectorSearch){.tolerance = physics->stated.bdg.tolerance};
    sector_open(&s->sector, bdg, parity);
    s->solver =
        shift_invert_open(&s->sector, sigma, physics->stated.bdg.preconditioner == PRECONDITIONER_FOURIER,
                          physics->stated.bdg.iterations);
    s->scratch = ARENA_NEW(&s->arena, double, s->sector.size);
    s->pair = ARENA_NEW(&s->arena, double, 2 * s->sector.size);

    // Every mode's f is orthogonal to phi, and keeping it so leaves the zero mode out.
    s->has_phi = bdg->grid.angular_momentum == 0 && parity[0] == bdg->parity[0] &&
                 parity[1] == bdg->parity[1] && parity[2] == bdg->parity[2];
    if (s->has_phi)
        remember(s, s->sector.phi, s->sector.phi);
}

void sector_search_finish(SectorSearch *search) {
    shift_invert_close(&search->solver);
}

void sector_search_close(SectorSearch *search) {
    sector_close(&search->sector);
    arena_free(&search->arena);
}

// |sigma| (L- L+ - sigma)^-1, which is free of units.
static void apply_inverse(void *context, const double *in, double *out) {
    SectorSearch *s = context;
    vector_scale(s->sector.size, s->scratch, sqrt(fabs(s->solver.sigma)), in);
    deflate(s, s->scratch);
    shift_invert_solve(&s->solver, s->scratch, s->inner_tolerance, s->pair);
    vector_copy(s->sector.size, out, s->pair);
    deflate(s, out);
}

// Arnoldi's method assumes an exact operator, so the linear solves are this much more accurate than its
// tolerance; and more so where they give the final vectors.
static const double INNER_MARGIN = 100, POLISH_MARGIN = 1000;

static Eigenpairs run_arnoldi(SectorSearch *s, int wanted, int basis, double tolerance) {
    long size = s->sector.size, room = size - s->known_count;
    if (room < 3)
        fail_input("the grid has too few points for so many modes; lower bdg.modes or bdg.shift, or raise "
                   "grid.points");

    basis = basis < room ? basis : (int)room;
    wanted = wanted + 2 < basis ? wanted : basis - 2;
    double *start = NEW(double, size);
    for (long i = 0; i < size; i++)
        start[i] = random_signed(&s->random);

    s->inner_tolerance = tolerance / INNER_MARGIN;
    apply_inverse(s, start, start);
    Eigenpairs pairs = arnoldi_solve((LinearMap){size, apply_inverse, s}, start, wanted, basis, tolerance);
    free(start);
    return pairs;
}

// A probe seeks one eigenvalue roughly, so a few Krylov vectors do.
enum { PROBE_BASIS = 8 };

// A probe only decides whether to search on.
static const double PROBE_TOLERANCE = 1e-2;

double sector_search_probe(SectorSearch *s) {
    Eigenpairs pairs = run_arnoldi(s, 1, PROBE_BASIS, PROBE_TOLERANCE);
    double distance = fabs(s->solver.sigma) / cabs(pairs.values[0]);
    eigenpairs_free(&pairs);
    return distance;
}

// One more inverse step gives f and L+ f together. Applying L+ instead would magnify the error in f.
static void polish(SectorSearch *s, const double *x, Eigenmode *mode, int part) {
    shift_invert_solve(&s->solver, x, s->tolerance / POLISH_MARGIN, s->pair);
    mode->f[part] = new_vector(s, 1, s->pair);
    mode->l_plus_f[part] = new_vector(s, sqrt(fabs(s->solver.sigma)), s->pair + s->sector.size);
}

// Inverse iteration on x, for f or, transposed, for h. It ends with a norm of 1.
static void iterate_inversely(SectorSearch *s, double *x, bool transposed) {
    enum { MAX_INVERSE_ITERATIONS = 40 };
    const double settled = 1e-9; // the change of a vector of norm 1 in one iteration
    long size = s->sector.size;
    s->solver.transposed = transposed;

    for (int iteration = 0; iteration < MAX_INVERSE_ITERATIONS; iteration++) {
        shift_invert_solve(&s->solver, x, s->tolerance / POLISH_MARGIN, s->pair);
        for (const struct Known *known = s->known; known && known < s->known + s->known_count; known++)
            vector_add(size, s->pair,
                       -sector_dot(&s->sector, transposed ? known->right : known->left, s->pair),
                       transposed ? known->left : known->right);

        double factor = copysign(1 / norm_of(s, s->pair), sector_dot(&s->sector, x, s->pair));
        vector_add(size, x, -factor, s->pair);
        double change = norm_of(s, x);
        vector_scale(size, x, factor, s->pair);
        if (change < settled)
            break;
    }
    s->solver.transposed = false;
}

// A soliton that is free to move has a second zero mode, with L+ f = 0, which is left out. Any other slow
// mode is kept.
static void take_slow(SectorSearch *s, Eigenmode mode) {
    const double no_stiffness =
        1e-5; // |L+ f| / |f| over the slowest dipole frequency, below which L+ f may be 0
    bool may_be_free =
        norm_of(s, mode.l_plus_f[0]) < no_stiffness * s->sector.bdg->slowest * norm_of(s, mode.f[0]);
    // The radial grid holds a shifted state less exactly than that.
    may_be_free = may_be_free || (s->sector.bdg->is_free_across && s->sector.bdg->grid.angular_momentum == 1);
    double *f = new_vector(s, 1, mode.f[0]);
    iterate_inversely(s, f, false);
    double *h = new_vector(s, 1, f);
    iterate_inversely(s, h, true);
    remember(s, f, h);

    if (may_be_free && is_rigid_motion(&s->sector, f)) {
        note("the state can move at no cost in energy; that zero mode is left out too");
        return;
    }
    *ARENA_PUSH(&s->arena, s->slow, s->slow_count) =
        (SlowPair){f, s->known[s->known_count - 1].left, s->count};
    *ARENA_PUSH(&s->arena, s->modes, s->count) = mode;
}

// A vector must keep this part of its norm when the known modes are projected out.
static const double MIN_NEW_PART = 1e-2;

static void take_real(SectorSearch *s, double *x, bool is_slow) {
    double before = norm_of(s, x);
    deflate(s, x);
    if (!(norm_of(s, x) > MIN_NEW_PART * before))
        return; // nearly a copy of one just taken; a later search finds it cleanly

    Eigenmode mode = {0};
    polish(s, x, &mode, 0);
    const double *f = mode.f[0], *l_plus_f = mode.l_plus_f[0];
    if (is_slow) {
        take_slow(s, mode);
        return;
    }

    // The Rayleigh quotient errs only in second order.
    sector_apply(&s->sector, L_MINUS, l_plus_f, 0, NULL, s->scratch);
    mode.square = sector_dot(&s->sector, l_plus_f, s->scratch) / sector_dot(&s->sector, l_plus_f, f);
    remember(s, f, l_plus_f);
    *ARENA_PUSH(&s->arena, s->modes, s->count) = mode;
}

static void take_complex(SectorSearch *s, const double *x, double complex square) {
    Eigenmode mode = {square};
    for (int part = 0; part < 2; part++)
        polish(s, x + part * s->sector.size, &mode, part);

    // With the phase that makes the sum of f L+ f real, each part is orthogonal to the other's left vector.
    double re = sector_dot(&s->sector, mode.f[0], mode.l_plus_f[0]) -
                sector_dot(&s->sector, mode.f[1], mode.l_plus_f[1]);
    double complex phase_factor =
        cexp(-0.5 * I * atan2(2 * sector_dot(&s->sector, mode.f[0], mode.l_plus_f[1]), re));

    for (int which = 0; which < 2; which++)
        for (long i = 0; i < s->sector.size; i++) {
            double **parts = which ? mode.l_plus_f : mode.f;
            double complex rotated = phase_factor * (parts[0][i] + I * parts[1][i]);
            parts[0][i] = creal(rotated);
            parts[1][i] = cimag(rotated);
        }

    for (int part = 0; part < 2; part++)
        remember(s, mode.f[part], mode.l_plus_f[part]);
    *ARENA_PUSH(&s->arena, s->modes, s->count) = mode;
}

// Below this part of the slowest dipole frequency, a mode needs the care of slow_modes.h.
static const double SLOW_MODE = 1e-2;

// Krylov vectors beyond twice the wanted modes, which speed up the convergence of the last ones.
enum { SPARE_BASIS = 10 };

// An eigenvalue is real if its relative imaginary part is within so many tolerances.
static const double REAL_WITHIN = 100;

void sector_search_extend(SectorSearch *s, int wanted) {
    const double slow = SLOW_MODE * s->sector.bdg->slowest;
    Eigenpairs pairs = run_arnoldi(s, wanted, 2 * wanted + SPARE_BASIS, s->tolerance);
    int before = s->known_count, slow_before = s->slow_count;

    // Inverse iteration drifts to the modes nearest sigma, so those are taken first: the slow ones, unless
    // there is a shift.
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < pairs.count; k++) {
            bool taking_slow = (pass == 0) == (s->solver.sigma < 0);
            double *x = pairs.vectors + k * s->sector.size;
            double complex square = s->solver.sigma + fabs(s->solver.sigma) / pairs.values[k];
            // Rounding can split a degenerate pair into a complex one.
            bool is_real = fabs(cimag(pairs.values[k])) <= REAL_WITHIN * s->tolerance * cabs(pairs.values[k]);
            if (is_real && (cabs(square) < slow * slow) == taking_slow)
                take_real(s, x, taking_slow);
            else if (!is_real && ++k < pairs.count && !taking_slow)
                take_complex(s, x, square);
        }

    eigenpairs_free(&pairs);

    if (s->known_count == before)
        fail_run("the search for modes did not converge; lower bdg.tolerance, or ask for another number of "
                 "bdg.modes");
    if (s->slow_count > slow_before)
        slow_modes_resolve(&s->sector, s->has_phi, s->slow, s->slow_count, s->modes);
}
