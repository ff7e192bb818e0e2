#include "bdg/modes.h"

#include "bdg/sector_search.h"
#include "core/progress.h"
#include "core/vector.h"

#include <stdlib.h>

typedef struct {
    const SectorSearch *search;
    Eigenmode mode;
    double complex omega;
    double remoteness; // from what was asked for
} Candidate;

typedef struct {
    const Background *background;
    const Problem *problem;
    double sigma;
    Arena arena;
    Candidate *candidates; // nearest first
    int count;
} Census;

// Just below the spectrum, so that the nearest modes are the lowest; no growth rate exceeds |g| phi^2. A
// shift that was asked for is moved a little, since it may be a mode's very frequency.
static double choose_sigma(const Background *background, double shift) {
    if (shift > 0.5 * background->slowest)
        return pow(shift + 0.0137 * background->slowest, 2);
    double fastest_growth =
        background->excitation > 0 ? vector_largest(background->grid.size, background->interaction) : 0;
    return -pow(fmax(0.5 * background->slowest, fastest_growth), 2);
}

static Candidate candidate_of(const Census *census, const SectorSearch *search, Eigenmode mode) {
    double shift = census->problem->bdg.shift;
    double complex omega = csqrt(mode.square);
    Candidate candidate = {search, mode, omega,
                           shift > 0 ? cabs(omega - shift) : cabs(mode.square - census->sigma)};
    if (cimag(omega) < 0 || (cimag(omega) == 0 && sector_dot(&search->sector, mode.f[0], mode.stiff[0]) < 0))
        candidate.omega = -omega;
    return candidate;
}

// Rounding leaves the slowest modes all equally remote.
static bool is_further(const Candidate *a, const Candidate *b) {
    return a->remoteness != b->remoteness ? a->remoteness > b->remoteness : cabs(a->omega) > cabs(b->omega);
}

static void enrol(Census *census, Candidate candidate) {
    Candidate *place = ARENA_PUSH(&census->arena, census->candidates, census->count);
    for (; place > census->candidates && is_further(&place[-1], &candidate); place--)
        place[0] = place[-1];
    *place = candidate;
}

// Every mode that could displace candidate k has |omega^2 - sigma| below this.
static double radius_of(const Census *census, int k) {
    if (k >= census->count)
        return INFINITY;
    double shift = census->problem->bdg.shift, reach = census->candidates[k].remoteness;
    return shift > 0 ? reach * (reach + 2 * shift) + fabs(shift * shift - census->sigma) : reach;
}

// Goes on until a probe from a fresh start finds nothing that belongs among the wanted.
static void search_sector(Census *census, SectorSearch *search, int sectors) {
    int wanted = (int)census->problem->bdg.modes, batch = 2 * wanted / sectors + 1;
    for (;;) {
        double nearest = census->count < wanted ? 0 : 0.97 * sector_search_probe(search);
        int room = 0, others = 0;
        for (int k = 0; k < wanted; k++)
            room += nearest < radius_of(census, k);
        if (room == 0)
            return;
        sector_search_extend(search, room < batch ? room : batch);

        // All of this sector's are enrolled anew, since the slow ones may have changed.
        for (int k = 0; k < census->count; k++)
            if (census->candidates[k].search != search)
                census->candidates[others++] = census->candidates[k];
        census->count = others;
        for (int m = 0; m < search->count; m++)
            enrol(census, candidate_of(census, search, search->modes[m]));
    }
}

static double residual_of(const Sector *whole, double complex omega, double *const f[2], double *const h[2]) {
    double *image = NEW(double, whole->size), error = 0, size = 0;
    for (int k = 0; k < 4; k++) {
        int part = k % 2;
        double *const *in = k < 2 ? f : h, *const *out = k < 2 ? h : f;
        sector_apply(whole, k < 2 ? 2 : 0, in[part], -creal(omega), out[part], image);
        vector_add(whole->size, image, part ? -cimag(omega) : cimag(omega), out[1 - part]);
        error += sector_dot(whole, image, image);
        size += sector_dot(whole, in[part], in[part]);
    }
    free(image);
    return sqrt(error / size) / fmax(cabs(omega), whole->background->slowest);
}

static void write_mode(Modes *modes, long m, const Candidate *c, const Sector *whole) {
    long size = whole->size, peak = 0;
    double *all = NEW(double, 4 * size), *f[2] = {all, all + size}, *h[2] = {all + 2 * size, all + 3 * size},
           norm = 0;
    for (int part = 0; part < 2 && c->mode.f[part]; part++) {
        sector_expand(&c->search->sector, c->mode.f[part], f[part], 1);
        sector_expand(&c->search->sector, c->mode.stiff[part], h[part], 1);
    }
    double complex inverse = 1 / c->omega;
    for (long i = 0; i < size; i++) {
        double complex value = inverse * (h[0][i] + I * h[1][i]);
        h[0][i] = creal(value);
        h[1][i] = cimag(value);
        peak = fabs(f[0][i]) >= fabs(f[0][peak]) ? i : peak;
    }
    if (cimag(c->omega) == 0)
        norm = sector_dot(whole, f[0], h[0]);
    for (int k = 0; k < 4 && cimag(c->omega) != 0; k++)
        norm += sector_dot(whole, all + k * size, all + k * size) / 2;
    double scale = copysign(0.5 / sqrt(norm), f[0][peak]);
    for (int part = 0; part < 2 && modes->u[part]; part++)
        for (long i = 0; i < size; i++) {
            modes->u[part][m * size + i] = scale * (f[part][i] + h[part][i]);
            modes->v[part][m * size + i] = scale * (f[part][i] - h[part][i]);
        }
    modes->omega[m] = creal(c->omega) + 0.0;
    modes->growth[m] = fabs(cimag(c->omega));
    modes->residual[m] = residual_of(whole, c->omega, f, h);
    free(all);
}

static int by_frequency(const void *a, const void *b) {
    const Candidate *first = a, *second = b;
    double lead = creal(first->omega) - creal(second->omega);
    lead = lead != 0 ? lead : first->remoteness - second->remoteness;
    return (lead > 0) - (lead < 0);
}

static Modes write_modes(Census *census) {
    Modes modes = {.count = census->problem->bdg.modes};
    const Candidate *last = census->candidates + modes.count - 1;
    if (census->count > modes.count && cabs(last[1].omega - last->omega) < 1e-6 * cabs(last->omega))
        note("the last mode has a degenerate partner beyond the %ld asked for; raise bdg.modes to see it",
             modes.count);
    qsort(census->candidates, modes.count, sizeof(Candidate), by_frequency);
    Sector whole;
    sector_open(&whole, census->background, (Parity[3]){PARITY_NONE});
    int parts = 1;
    for (long m = 0; m < modes.count; m++)
        parts = cimag(census->candidates[m].omega) != 0 ? 2 : parts;
    for (int part = 0; part < parts; part++) {
        modes.u[part] = ARENA_NEW(&modes.arena, double, modes.count *whole.size);
        modes.v[part] = ARENA_NEW(&modes.arena, double, modes.count *whole.size);
    }
    modes.omega = ARENA_NEW(&modes.arena, double, 3 * modes.count);
    modes.growth = modes.omega + modes.count;
    modes.residual = modes.growth + modes.count;
    for (long m = 0; m < modes.count; m++) {
        write_mode(&modes, m, &census->candidates[m], &whole);
        if (!(modes.residual[m] < 1000 * fmax(census->problem->bdg.tolerance, 1e-9)))
            fail_run("the mode at %g did not converge: its residual is %.1e; lower bdg.tolerance, or try the "
                     "other "
                     "bdg.preconditioner",
                     modes.omega[m], modes.residual[m]);
    }
    sector_close(&whole);
    return modes;
}

Modes modes_solve(const Background *background, const Problem *problem) {
    Census census = {background, problem, choose_sigma(background, problem->bdg.shift)};
    int sectors = 1;
    for (int s = 0; s < 3; s++)
        sectors *= background->parity[s] == PARITY_NONE ? 1 : 2;
    SectorSearch *searches = NEW(SectorSearch, sectors);
    Progress progress = progress_start("modes");
    for (int index = 0; index < sectors; index++) {
        Parity parity[3] = {PARITY_NONE};
        for (int s = 0, bits = index; s < 3; s++)
            if (background->parity[s] != PARITY_NONE) {
                parity[s] = bits % 2 ? PARITY_ODD : PARITY_EVEN;
                bits /= 2;
            }
        sector_search_open(&searches[index], background, parity, census.sigma, problem);
        search_sector(&census, &searches[index], sectors);
        sector_search_finish(&searches[index]);
        progress_update(&progress, (index + 1.0) / sectors, "%d of %d parity classes", index + 1, sectors);
    }
    progress_finish(&progress);
    Modes modes = write_modes(&census);
    for (int index = 0; index < sectors; index++)
        sector_search_close(&searches[index]);
    free(searches);
    arena_free(&census.arena);
    return modes;
}
