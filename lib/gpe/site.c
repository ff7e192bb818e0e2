#include "gpe/site.h"

#include "core/text.h"
#include "equation/equation.h"
#include "expr/symmetry.h"
#include "gpe/hollow.h"
#include "gpe/well.h"
#include "problem/trap.h"

#include <stdlib.h>
#include <string.h>

// A cloud's radius lies so many quanta above mu: for one atom, where the density has fallen by exp(-4).
static const double QUANTA_TO_EDGE = 4;

typedef struct {
    Problem *problem;
    End end;
    int node, frozen; // the relief's expression; and with the numbers of that end
    Relief relief;
    Landmarks landmarks[3];
    Hollow hollow;
} Search;

static Search search_open(Problem *problem, End end) {
    Graph *graph = problem->graph;
    const StateSpec *state = &problem->state[end];
    Search s = {problem, end, state->potential};
    if (state->amplitude >= 0)
        s.node = graph_unary(
            graph, OP_NEG,
            graph_unary(graph, OP_LOG, graph_binary(graph, OP_MUL, state->amplitude, state->amplitude)));

    s.frozen = trap_at_end(problem, s.node, end);
    for (int a = 0; a < 3; a++)
        s.landmarks[a] = landmarks_of(graph, s.frozen, a);
    s.relief = (Relief){problem, formula_open(graph, s.node), state->amplitude < 0,
                        problem_end_variables(problem, end)};
    return s;
}

static void search_close(Search *s) {
    formula_close(&s->relief.formula);
    free(s->relief.variables);
}

// Each try starts where the last two hollows point to. One that ends far from there is made again, sooner.
static Hollow follow_first_guess(const Search *s, Hollow hollow) {
    enum { MOST_TRIES = 3000 };
    const double shortest = 1e-7, longest = 0.02, near = 3;
    const Problem *problem = s->problem;
    double *variables = s->relief.variables, velocity[3] = {0}, done = 0, part = shortest;

    for (int tries = 0; done < 1 && hollow.found; tries++) {
        double then = fmin(done + part, 1), start[3], miss = 0;
        variables[VARIABLE_T] = then * problem->duration;
        for (int c = 0; c < problem->control_count; c++)
            variables[VARIABLE_CONTROL + c] =
                then == 1 ? problem->controls[c].end[END_TARGET]
                          : graph_value(problem->graph, problem->controls[c].guess, variables);
        for (int a = 0; a < 3; a++)
            start[a] = hollow.point[a] + velocity[a] * (then - done);

        Hollow next = hollow_near(&s->relief, start);
        for (int a = 0; a < 3 && a < problem->dimensions; a++)
            miss = fmax(miss, fabs(next.point[a] - start[a]) / hollow.length[a]);
        bool is_lost = !next.found || next.level != hollow.level;
        if ((is_lost || miss > near) && part > shortest && tries < MOST_TRIES) {
            part /= 3;
            continue;
        }

        for (int a = 0; a < 3; a++)
            velocity[a] = miss > near ? 0 : (next.point[a] - hollow.point[a]) / (then - done);
        hollow = is_lost || tries >= MOST_TRIES ? (Hollow){0} : next;
        done = then;
        part = fmin(2 * part, longest);
    }

    double *last = problem_end_variables(problem, END_TARGET);
    memcpy(variables, last, problem_variable_count(problem) * sizeof *last);
    free(last);
    return hollow;
}

static double quantum_along(const Search *s, int axis) {
    return s->hollow.level >> axis & 1 ? 0 : relief_quantum(&s->relief, s->hollow.length[axis]);
}

// Half the well's width at a height, up to where it has no more walls.
static double half_width(const Search *s, int axis, double height, double *middle) {
    double below = relief_reach(&s->relief, &s->hollow, axis, -1, height),
           above = relief_reach(&s->relief, &s->hollow, axis, 1, height);
    if (middle && isfinite(below + above))
        *middle = s->hollow.point[axis] + (above - below) / 2;
    return (below + above) / 2;
}

// g for a thin gas. It is zero for a state that is given, and for attractive atoms.
static double repulsion(const Search *s) {
    return s->relief.is_energy ? fmax(s->problem->hbar * equation_stiffness(equation_of(s->problem, 1)), 0)
                               : 0;
}

// The height to which the atoms fill the well after Thomas and Fermi, if it is like a parabola; or as far as
// its rim.
static double filling_height(const Search *s, bool *holds) {
    static const double parabola[] = {0, 4.0 / 3, PI / 2, 8 * PI / 15};
    const double growth = 1.1;
    const Problem *problem = s->problem;
    double height = INFINITY;
    for (int a = 0; a < problem->dimensions; a++)
        height = quantum_along(s, a) > 0 ? fmin(height, quantum_along(s, a) / 100) : height;

    for (;; height *= growth) {
        double room = height * parabola[problem->dimensions];
        for (int a = 0; a < problem->dimensions; a++)
            room *= s->hollow.level >> a & 1 ? (problem->box[a] > 0 ? problem->box[a] / 2 : 1)
                                             : half_width(s, a, height, NULL);
        *holds = isfinite(room);
        if (!(room < repulsion(s)))
            return *holds ? height : height / growth;
    }
}

// The one well about the hollow.
static Site site_of_hollow(const Search *s) {
    Site site = {true, .level = s->hollow.level};
    site.height = filling_height(s, &site.holds);
    for (int a = 0; a < s->problem->dimensions; a++) {
        site.centre[a] = s->hollow.point[a];
        site.length[a] = s->hollow.length[a];
        site.radius[a] = INFINITY;

        // A shallow well ends below the usual edge.
        for (double quanta = QUANTA_TO_EDGE; isinf(site.radius[a]) && quanta > 1e-3 && !(site.level >> a & 1);
             quanta /= 2)
            site.radius[a] = half_width(s, a, site.height + quanta * quantum_along(s, a), &site.centre[a]);
        if (!(site.level >> a & 1))
            site.radius[a] =
                isinf(site.radius[a]) ? 2 * site.length[a] : fmax(site.radius[a], 2 * site.length[a]);
    }
    return site;
}

static bool is_level_everywhere(const Search *s) {
    return graph_is_constant(s->problem->graph, s->frozen);
}

// Atoms that bind themselves gather anywhere, and are put at the centre. In a trap, their own size may be the
// smaller.
static void heed_binding(const Search *s, Site *site) {
    double widths[3];
    if (!s->relief.is_energy || !equation_binds(s->problem, widths) ||
        (!site->found && !is_level_everywhere(s)))
        return;

    for (int a = 0; a < s->problem->dimensions; a++) {
        bool is_free = !site->found || site->level >> a & 1;
        site->centre[a] = is_free ? s->problem->centre[a] : site->centre[a];
        site->radius[a] = is_free ? 2 * widths[a] : site->radius[a];
        site->length[a] = is_free ? widths[a] : fmin(site->length[a], widths[a]);
    }
    site->found = site->holds = true;
    site->level = 0;
}

// Moves the centre onto a plane of symmetry that lies within `reach`, if there is one.
static bool snap_to_mirror(const Search *s, Site *site, int axis, double reach) {
    const Landmarks *marks = &s->landmarks[axis];
    for (int k = -1; k < marks->count; k++) {
        double at = k < 0 ? s->problem->centre[axis] : marks->at[k], away = fabs(at - site->centre[axis]);
        if (away <= reach && graph_is_even(s->problem->graph, s->frozen, (Mirror){axis, at})) {
            site->centre[axis] = at;
            site->radius[axis] += away;
            return true;
        }
    }
    return false;
}

// The height to which the atoms fill the wells on a survey's grid, over hbar.
static double surveyed_height(const Search *s, const Grid *grid, const Well *well, double highest) {
    enum { HALVINGS = 14 };
    double low = 0, high = highest;
    for (int halving = 0; halving < HALVINGS; halving++) {
        double middle = (low + high) / 2, room = 0;
        for (long i = 0; i < grid->size; i++)
            room += well->trap[i] < middle ? middle - well->trap[i] : 0;
        *(room * grid_point_volume(grid) * s->problem->hbar < repulsion(s) ? &low : &high) = middle;
    }
    return high;
}

// The box about all points of a survey that lie low enough for atoms. False if V is not finite on all of
// them.
static bool survey(const Search *s, const Site *site, Placement where, Placement *low) {
    static const int points[3] = {1024, 128, 32};
    Problem view = problem_placed(s->problem, where);
    for (int a = 0; a < view.dimensions; a++)
        view.points[a] = points[view.dimensions - 1];
    Grid grid = grid_of(&view, 0);
    if (!trap_is_finite(&view, s->node, &grid, s->relief.variables))
        return false;

    Well well = well_at_end(&view, s->end, &grid, -INFINITY);
    double quantum = INFINITY, from[3] = {INFINITY, INFINITY, INFINITY},
           to[3] = {-INFINITY, -INFINITY, -INFINITY};
    for (int a = 0; a < view.dimensions; a++)
        quantum = quantum_along(s, a) > 0 ? fmin(quantum, quantum_along(s, a)) : quantum;
    double height = fmin(surveyed_height(s, &grid, &well, 2 * site->height / view.hbar) +
                             QUANTA_TO_EDGE * quantum / view.hbar,
                         isinf(well.rim) ? INFINITY : 0.95 * (well.rim - well.floor));

    for (long i = 0; i < grid.size; i++) {
        double position[3];
        grid_position(&grid, i, position);
        for (int a = 0; a < view.dimensions && well.trap[i] <= height; a++) {
            from[a] = fmin(from[a], position[a]);
            to[a] = fmax(to[a], position[a]);
        }
    }
    for (int a = 0; a < view.dimensions; a++) {
        low->centre[a] = (from[a] + to[a]) / 2;
        low->box[a] = to[a] - from[a];
    }
    free(well.trap);
    return true;
}

// The atoms may also fill other wells nearby, a ring, or the sites of a lattice. The survey grows until it
// has them all; along an axis where it never does, the cloud has no end.
static void widen_by_survey(const Search *s, Site *site, unsigned mirrored) {
    enum { MOST_DOUBLINGS = 7 };
    const double first_radii = 8, crowded = 0.6, notable = 1.2;
    const Problem *problem = s->problem;
    Placement where = {0}, low = {0};
    for (int a = 0; a < problem->dimensions; a++) {
        where.centre[a] = site->centre[a];
        where.box[a] = site->level >> a & 1
                           ? fmax(problem->box[a],
                                  site->length[a ? a - 1 : 1] < INFINITY ? site->length[a ? a - 1 : 1] : 1)
                           : (mirrored >> a & 1 ? 4 : first_radii) * site->radius[a];
    }

    unsigned growing = ON_POSITION;
    for (int doubling = 0; doubling < MOST_DOUBLINGS && growing; doubling++) {
        if (!survey(s, site, where, &low))
            return;
        growing = 0;
        for (int a = 0; a < problem->dimensions; a++)
            if (!(site->level >> a & 1) &&
                2 * fabs(low.centre[a] - where.centre[a]) + low.box[a] > crowded * where.box[a]) {
                growing |= 1U << a;
                where.box[a] *= 2;
            }
    }

    site->level |= growing;
    for (int a = 0; a < problem->dimensions; a++) {
        bool fits = problem->frame != FRAME_FOLLOW || problem->box[a] == 0 || low.box[a] < problem->box[a];
        if (site->level >> a & 1 || low.box[a] / 2 < notable * site->radius[a] || !fits)
            continue;
        site->centre[a] = mirrored >> a & 1 ? site->centre[a] : low.centre[a];
        site->radius[a] = low.box[a] / 2;
    }
}

// The weight of the atoms along each axis of a file.
static Site site_of_samples(const Problem *problem, const Samples *samples) {
    const double radius_in_widths = 2.83;
    Site site = {samples->coordinates[0] != NULL, true};
    for (int index = 0; index < samples->rank && site.found; index++) {
        long stride = 1, parts = 1 + samples->is_complex;
        double sums[3] = {0};
        for (int later = index + 1; later < samples->rank; later++)
            stride *= samples->count[later];
        for (long i = 0; i < parts * samples_size(samples); i++)
            for (int power = 0; power < 3; power++)
                sums[power] +=
                    samples->values[i] * samples->values[i] *
                    pow(samples->coordinates[index][i / parts / stride % samples->count[index]], power);

        int a = samples_place(samples, index);
        double width = sqrt(sums[2] / sums[0] - pow(sums[1] / sums[0], 2));
        site.centre[a] = fabs(sums[1] / sums[0] - problem->centre[a]) < 1e-6 * width ? problem->centre[a]
                                                                                     : sums[1] / sums[0];
        site.radius[a] = radius_in_widths * width;
        site.length[a] = site.radius[a] / 2;
        site.found = width > 0;
    }
    return site;
}

// `before` is the initial trap's hollow, and becomes this one's.
static Site site_at(Problem *problem, End end, Hollow *before) {
    if (problem->state[end].samples)
        return site_of_samples(problem, problem->state[end].samples);

    Search s = search_open(problem, end);
    bool is_ramps_own = s.node == problem->potential;
    if (end == END_INITIAL && keys_find(&problem->keys, "grid", "centre"))
        s.hollow = hollow_near(&s.relief, problem->centre);
    if (end == END_TARGET && is_ramps_own && before->found)
        s.hollow = follow_first_guess(&s, *before);
    if (!s.hollow.found)
        s.hollow = hollow_search(&s.relief, s.landmarks);
    *before = is_ramps_own ? s.hollow : (Hollow){0};

    Site site = s.hollow.found ? site_of_hollow(&s) : (Site){0};
    unsigned mirrored = 0;
    for (int a = 0; a < problem->dimensions && site.found; a++) {
        bool is_boxed =
            problem->frame == FRAME_FOLLOW && problem->box[a] > 0 && !trap_is_always_even(problem, a);
        mirrored |= (unsigned)snap_to_mirror(
                        &s, &site, a,
                        is_boxed ? fmax(problem->box[a] / 2 - site.radius[a], site.radius[a]) : INFINITY)
                    << a;
    }
    if (s.hollow.found && site.holds && s.relief.is_energy)
        widen_by_survey(&s, &site, mirrored);
    heed_binding(&s, &site);

    search_close(&s);
    return site;
}

void sites_find(Problem *problem, Site sites[2]) {
    Hollow hollow = {0};
    sites[END_INITIAL] = site_at(problem, END_INITIAL, &hollow);

    // From here on, symmetry is that about the initial cloud.
    Problem centred = problem_at(problem, END_TARGET);
    for (int a = 0; a < problem->dimensions && !keys_find(&problem->keys, "grid", "centre"); a++)
        if (sites[END_INITIAL].found && !(sites[END_INITIAL].level >> a & 1))
            centred.centre[a] = sites[END_INITIAL].centre[a];
    sites[END_TARGET] =
        problem_ends_are_alike(problem) ? sites[END_INITIAL] : site_at(&centred, END_TARGET, &hollow);
}
