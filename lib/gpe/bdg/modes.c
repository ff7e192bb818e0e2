#include "gpe/bdg/modes.h"

#include "base/core/vector.h"
#include "base/system/progress.h"
#include "gpe/bdg/sector_search.h"

#include <stdlib.h>

typedef struct {
    const SectorSearch *search;
    Eigenmode mode;
    double complex omega;
    double remoteness; // from what was asked for
    bool is_sine;      // of the two real modes that an angular momentum has
} Candidate;

typedef struct {
    const BdgOperator *bdg;
    const Problem *problem;
    double sigma;
    Arena arena;
    Candidate *candidates; // nearest first
    int count;
    SectorSearch **searches;
    int search_count;
} Spectrum;

// The shift sigma of omega^2. By default it lies just below the spectrum, so that the nearest modes are the
// lowest; no growth rate exceeds |L+ - L-| / 2. A shift that was asked for is moved a little, since it may be
// exactly a mode's frequency.
static double choose_sigma(const BdgOperator *bdg, double shift) {
    const double nudge = 0.0137; // no simple fraction
    if (shift > 0.5 * bdg->slowest)
        return pow(shift + nudge * bdg->slowest, 2);
    double fastest_growth = bdg->excitation > 0 ? vector_largest(bdg->grid.size, bdg->exchange) / 2 : 0;
    return -pow(fmax(0.5 * bdg->slowest, fastest_growth), 2);
}

static Candidate candidate_of(const Spectrum *spectrum, const SectorSearch *search, Eigenmode mode) {
    double shift = spectrum->problem->physics->stated.bdg.shift;
    double complex omega = csqrt(mode.square);
    Candidate candidate = {search, mode, omega,
                           shift > 0 ? cabs(omega - shift) : cabs(mode.square - spectrum->sigma)};
    if (cimag(omega) < 0 ||
        (cimag(omega) == 0 && sector_dot(&search->sector, mode.f[0], mode.l_plus_f[0]) < 0))
        candidate.omega = -omega;
    return candidate;
}

// Rounding leaves the slowest modes all equally remote, so ties go by |omega|.
static bool is_further(const Candidate *a, const Candidate *b) {
    return a->remoteness != b->remoteness ? a->remoteness > b->remoteness : cabs(a->omega) > cabs(b->omega);
}

static void insert_candidate(Spectrum *spectrum, Candidate candidate) {
    Candidate *place = ARENA_PUSH(&spectrum->arena, spectrum->candidates, spectrum->count);
    for (; place > spectrum->candidates && is_further(&place[-1], &candidate); place--)
        place[0] = place[-1];
    *place = candidate;
}

// Every mode that could displace candidate k has |omega^2 - sigma| below this.
static double radius_of(const Spectrum *spectrum, int k) {
    if (k >= spectrum->count)
        return INFINITY;
    double shift = spectrum->problem->physics->stated.bdg.shift, reach = spectrum->candidates[k].remoteness;
    return shift > 0 ? reach * (reach + 2 * shift) + fabs(shift * shift - spectrum->sigma) : reach;
}

// A probe is exact to about a percent.
static const double PROBE_MARGIN = 0.97;

// Goes on until a probe from a fresh start finds nothing that belongs among the wanted. About so many
// `sectors` share those.
static void search_sector(Spectrum *spectrum, SectorSearch *search, int sectors) {
    int copies = search->sector.bdg->grid.angular_momentum ? 2 : 1;
    int wanted = (int)spectrum->problem->physics->stated.bdg.modes, batch = 2 * wanted / sectors + 1;
    for (;;) {
        double nearest = spectrum->count < wanted ? 0 : PROBE_MARGIN * sector_search_probe(search);
        int room = 0, others = 0;
        for (int k = 0; k < wanted; k++)
            room += nearest < radius_of(spectrum, k);
        if (room == 0)
            return;
        room = (room + copies - 1) / copies;
        sector_search_extend(search, room < batch ? room : batch);

        // All of this sector's modes are inserted anew, since the slow ones may have changed.
        for (int k = 0; k < spectrum->count; k++)
            if (spectrum->candidates[k].search != search)
                spectrum->candidates[others++] = spectrum->candidates[k];
        spectrum->count = others;
        for (int m = 0; m < copies * search->count; m++) {
            Candidate candidate = candidate_of(spectrum, search, search->modes[m / copies]);
            candidate.is_sine = m % copies;
            insert_candidate(spectrum, candidate);
        }
    }
}

// A complex function on the whole grid.
typedef struct {
    double *re, *im;
} Parts;

// |L in - omega out|^2
static double square_of_error(const Sector *whole, BdgBlock which, Parts in, double complex omega,
                              Parts out) {
    double *error = NEW(double, whole->size);
    sector_apply(whole, which, in.re, -creal(omega), out.re, error);
    vector_add(whole->size, error, cimag(omega), out.im);
    double square = sector_dot(whole, error, error);

    sector_apply(whole, which, in.im, -creal(omega), out.im, error);
    vector_add(whole->size, error, -cimag(omega), out.re);
    square += sector_dot(whole, error, error);
    free(error);
    return square;
}

static double square_of(long size, Parts f) {
    return vector_dot(size, f.re, f.re) + vector_dot(size, f.im, f.im);
}

// The relative residual of L+ f = omega h and L- h = omega f.
static double residual_of(const Sector *whole, double complex omega, Parts f, Parts h) {
    double error = square_of_error(whole, L_PLUS, f, omega, h) + square_of_error(whole, L_MINUS, h, omega, f);
    return sqrt(error / (square_of(whole->size, f) + square_of(whole->size, h))) /
           fmax(cabs(omega), whole->bdg->slowest);
}

static Parts expand(Arena *arena, const Sector *sector, double *const kept[2], long size) {
    Parts whole = {ARENA_NEW(arena, double, size), ARENA_NEW(arena, double, size)};
    sector_expand(sector, kept[0], whole.re, 1);
    if (kept[1])
        sector_expand(sector, kept[1], whole.im, 1);
    return whole;
}

// u = scale (f + h) and v = scale (f - h)
static void write_u_and_v(long size, double scale, const double *f, const double *h, double *u, double *v) {
    for (long i = 0; i < size; i++) {
        u[i] = scale * (f[i] + h[i]);
        v[i] = scale * (f[i] - h[i]);
    }
}

// From an axial grid to the Cartesian points, on some scale.
static Parts on_square(Arena *arena, const Grid *grid, bool is_sine, Parts f, long size) {
    double complex *kept = NEW(double complex, grid->size), *whole = NEW(double complex, size);
    for (long i = 0; i < grid->size; i++)
        kept[i] = f.re[i] + I * f.im[i];
    radial_to_square(grid->dim[DIM_RADIUS].radial, (Harmonic){grid->angular_momentum, is_sine}, kept,
                     grid_square_layout(grid), whole);

    Parts square = {ARENA_NEW(arena, double, size), ARENA_NEW(arena, double, size)};
    for (long i = 0; i < size; i++) {
        square.re[i] = creal(whole[i]);
        square.im[i] = cimag(whole[i]);
    }
    free(whole);
    free(kept);
    return square;
}

// The sum of u^2 - v^2 is that of f h. For an unstable mode it vanishes, so the sum of |u|^2 + |v|^2 is used.
// The sign makes f's peak positive.
static double scale_of_mode(long size, bool is_stable, Parts f, Parts h) {
    long peak = 0;
    for (long i = 0; i < size; i++)
        peak = fabs(f.re[i]) >= fabs(f.re[peak]) ? i : peak;
    double norm = is_stable ? vector_dot(size, f.re, h.re) : (square_of(size, f) + square_of(size, h)) / 2;
    return copysign(0.5 / sqrt(norm), f.re[peak]);
}

static void write_mode(Modes *modes, long m, const Candidate *c, long size) {
    Arena arena = {0};
    const BdgOperator *bdg = c->search->sector.bdg;
    Sector whole;
    sector_open(&whole, bdg, (Parity[3]){PARITY_NONE});
    Parts f = expand(&arena, &c->search->sector, c->mode.f, whole.size),
          h = expand(&arena, &c->search->sector, c->mode.l_plus_f, whole.size);

    // h = L+ f / omega
    double complex inverse = 1 / c->omega;
    for (long i = 0; i < whole.size; i++) {
        double complex value = inverse * (h.re[i] + I * h.im[i]);
        h.re[i] = creal(value);
        h.im[i] = cimag(value);
    }

    modes->omega[m] = creal(c->omega) + 0.0;
    modes->growth[m] = fabs(cimag(c->omega));
    modes->residual[m] = residual_of(&whole, c->omega, f, h);
    sector_close(&whole);
    if (modes->angular_momentum) {
        modes->angular_momentum[m] = bdg->grid.angular_momentum;
        f = on_square(&arena, &bdg->grid, c->is_sine, f, size);
        h = on_square(&arena, &bdg->grid, c->is_sine, h, size);
    }

    double scale = scale_of_mode(size, cimag(c->omega) == 0, f, h);
    write_u_and_v(size, scale, f.re, h.re, modes->u[0] + m * size, modes->v[0] + m * size);
    if (modes->u[1])
        write_u_and_v(size, scale, f.im, h.im, modes->u[1] + m * size, modes->v[1] + m * size);
    arena_free(&arena);
}

static int by_frequency(const void *a, const void *b) {
    const Candidate *first = a, *second = b;
    double lead = creal(first->omega) - creal(second->omega);
    lead = lead != 0 ? lead : first->remoteness - second->remoteness;
    lead = lead != 0 ? lead : first->is_sine - second->is_sine;
    return (lead > 0) - (lead < 0);
}

// Modes whose frequencies differ by less than this fraction count as degenerate.
static const double DEGENERATE = 1e-6;

// bdg.tolerance holds for the inverse operator. The residual of the equations themselves is larger, and is
// limited by that of the stationary state.
static const double RESIDUAL_OVER_TOLERANCE = 1000, MIN_TOLERANCE = 1e-9;

static Modes write_modes(Spectrum *spectrum) {
    Modes modes = {.count = spectrum->problem->physics->stated.bdg.modes};
    const Candidate *last = spectrum->candidates + modes.count - 1;
    if (spectrum->count > modes.count && cabs(last[1].omega - last->omega) < DEGENERATE * cabs(last->omega))
        note("the last mode has a degenerate partner beyond the %ld asked for; raise bdg.modes to see it",
             modes.count);

    qsort(spectrum->candidates, modes.count, sizeof(Candidate), by_frequency);
    long size = problem_grid_size(spectrum->problem);
    int parts = 1;
    for (long m = 0; m < modes.count; m++)
        parts = cimag(spectrum->candidates[m].omega) != 0 ? 2 : parts;

    for (int part = 0; part < parts; part++) {
        modes.u[part] = ARENA_NEW(&modes.arena, double, (modes.count * size));
        modes.v[part] = ARENA_NEW(&modes.arena, double, (modes.count * size));
    }

    modes.omega = ARENA_NEW(&modes.arena, double, 3 * modes.count);
    modes.growth = modes.omega + modes.count;
    modes.residual = modes.growth + modes.count;
    if (grid_is_axial(&spectrum->bdg->grid))
        modes.angular_momentum = ARENA_NEW(&modes.arena, double, modes.count);

    for (long m = 0; m < modes.count; m++) {
        write_mode(&modes, m, &spectrum->candidates[m], size);
        if (!(modes.residual[m] < RESIDUAL_OVER_TOLERANCE *
                                      fmax(spectrum->problem->physics->stated.bdg.tolerance, MIN_TOLERANCE)))
            fail_run("the mode at %g did not converge: its residual is %.1e; lower bdg.tolerance, or try the "
                     "other bdg.preconditioner",
                     modes.omega[m], modes.residual[m]);
    }

    return modes;
}

// Searches each parity sector of an operator. Returns whether any of them has a mode among the wanted.
static bool search_parities(Spectrum *spectrum, const BdgOperator *bdg) {
    const Physics *physics = spectrum->problem->physics;
    int sectors = 1;
    for (int s = 0; s < 3; s++)
        sectors *= bdg->parity[s] == PARITY_NONE ? 1 : 2;

    Progress progress = progress_start("modes");
    for (int index = 0; index < sectors; index++) {
        Parity parity[3] = {PARITY_NONE};
        for (int s = 0, bits = index; s < 3; s++)
            if (bdg->parity[s] != PARITY_NONE) {
                parity[s] = bits % 2 ? PARITY_ODD : PARITY_EVEN;
                bits /= 2;
            }

        SectorSearch *search = ARENA_NEW(&spectrum->arena, SectorSearch, 1);
        // NOLINTNEXTLINE(bugprone-sizeof-expression): the list is one of pointers
        *ARENA_PUSH(&spectrum->arena, spectrum->searches, spectrum->search_count) = search;
        sector_search_open(search, bdg, parity, spectrum->sigma, physics);
        search_sector(spectrum, search, grid_is_axial(&bdg->grid) ? 2 * sectors : sectors);
        sector_search_finish(search);
        progress_update(&progress, (index + 1.0) / sectors, "%d of %d parity sectors", index + 1, sectors);
    }
    progress_finish(&progress);

    bool has_wanted = false;
    for (int k = 0; k < spectrum->count && k < physics->stated.bdg.modes; k++)
        has_wanted = has_wanted || spectrum->candidates[k].search->sector.bdg == bdg;
    return has_wanted;
}

// The lowest mode of a ground state rises with the angular momentum, unless dipoles soften it. In other cases
// only a bound on the frequencies can end the search. Returns the operators, and their number in *count.
static BdgOperator *search_angular_momenta(Spectrum *spectrum, int *count) {
    const BdgOperator *round = spectrum->bdg;
    const Hankel *hankel = &round->grid.dim[DIM_RADIUS].radial->hankel;
    BdgOperator *operators = ARENA_NEW(&spectrum->arena, BdgOperator, 2L * hankel->points.count);
    bool rises = spectrum->sigma < 0 && round->excitation == 0 && !round->hamiltonian.dipoles;

    for (int order = 1; hankel_mode_count(hankel, order) > 0; order++) {
        double lowest = fmax(bdg_lowest_frequency(round, order), 0);
        if (lowest > 0 && lowest * lowest - spectrum->sigma >
                              radius_of(spectrum, (int)spectrum->problem->physics->stated.bdg.modes - 1))
            break;
        operators[*count] = bdg_operator_of_order(&spectrum->arena, round, order);
        if (!search_parities(spectrum, &operators[(*count)++]) && rises)
            break;
    }
    return operators;
}

Modes modes_solve(const BdgOperator *bdg, const Problem *problem) {
    Spectrum spectrum = {bdg, problem, choose_sigma(bdg, problem->physics->stated.bdg.shift)};
    search_parities(&spectrum, bdg);
    int orders = 0;
    BdgOperator *operators = grid_is_axial(&bdg->grid) ? search_angular_momenta(&spectrum, &orders) : NULL;

    Modes modes = write_modes(&spectrum);
    for (int index = 0; index < spectrum.search_count; index++)
        sector_search_close(spectrum.searches[index]);
    for (int order = 0; order < orders; order++)
        bdg_operator_close(&operators[order]);
    arena_free(&spectrum.arena);
    return modes;
}
