// Sections are read in the order in which their names become usable, whatever their order in the file.
#include "problem/problem.h"

#include "core/capacity.h"
#include "core/text.h"
#include "problem/reader.h"
#include "problem/trap.h"

#include <stdlib.h>
#include <string.h>

const char *const end_names[2] = {"initial", "target"}, *const axis_names[3] = {"x", "y", "z"};

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

static const Entry *given(const Problem *p, const char *section, const char *key) {
    return keys_find(&p->keys, section, key);
}

static void define_constant(Problem *p, const char *name, double value, Dimension dimension) {
    scope_define(&p->scope, name, (Value){graph_constant(&p->graph, value), dimension}, (Where){0});
}

static void read_units(Problem *p) {
    p->natural = p->scope.natural = read_choice(p, "atoms", "units", CHOICES("SI", "natural"));
    p->hbar = p->natural ? 1 : HBAR;
    define_constant(p, "pi", PI, DIMENSIONLESS);
    if (p->natural) {
        define_constant(p, "hbar", 1, DIMENSIONLESS);
        define_constant(p, "h", 2 * PI, DIMENSIONLESS);
    }
    for (const NamedQuantity *c = physical_constants; !p->natural && c->name; c++)
        define_constant(p, c->name, c->quantity.value, c->quantity.dimension);
    p->mass = read_number(p, "atoms", "mass", MASS, POSITIVE, p->natural ? 1 : REQUIRED);
    if (p->natural && p->mass != 1)
        fail_at(given(p, "atoms", "mass")->where, "'units = natural' sets the mass to 1; remove this line");
    define_constant(p, "mass", p->mass, MASS);
}

static void read_points(Problem *p) {
    const Entry *entry = read_required(p, "grid", "points");
    const double *points = read_list(p, "grid", entry, DIMENSIONLESS, POSITIVE, &p->dimensions);
    if (p->dimensions > 3)
        fail_at(entry->where, "points has %d entries; give one, two or three", p->dimensions);
    p->points[1] = p->points[2] = 1;
    for (int axis = 0; axis < p->dimensions; axis++)
        p->points[axis] = (int)require_whole(entry, points[axis], 2, MAX_AXIS_POINTS);
    if (problem_grid_size(p) > MAX_GRID_POINTS)
        fail_at(entry->where,
                "this grid has %ld points (%.3g GB for one state), and the limit is %ld; use fewer",
                problem_grid_size(p), 16e-9 * (double)problem_grid_size(p), MAX_GRID_POINTS);
}

static void read_grid(Problem *p) {
    int count;
    const Entry *entry = read_required(p, "grid", "box");
    const double *box = read_list(p, "grid", entry, LENGTH, POSITIVE, &count);
    if (count != p->dimensions)
        fail_at(entry->where,
                "box has %d entries and points has %d; give both one for each axis, and write "
                "decimals with a point",
                count, p->dimensions);
    memcpy(p->box, box, count * sizeof *box);

    entry = given(p, "grid", "centre");
    const double *centre = entry ? read_list(p, "grid", entry, LENGTH, ANY_SIGN, &count) : NULL;
    if (entry && count != p->dimensions)
        fail_at(entry->where, "centre has %d entries and points has %d; give both one for each axis", count,
                p->dimensions);
    if (entry)
        memcpy(p->centre, centre, count * sizeof *centre);

    p->use_symmetry = !read_choice(p, "grid", "symmetry", CHOICES("auto", "none"));
    p->single = read_choice(p, "grid", "precision", CHOICES("double", "single"));
}

static void read_coupling(Problem *p) {
    const Entry *length = given(p, "atoms", "scattering_length"), *number = given(p, "atoms", "number");
    if (given(p, "atoms", "coupling") || (!length && (p->natural || p->dimensions < 3))) {
        if (length || (number && given(p, "atoms", "coupling")))
            fail_at((length ? length : number)->where,
                    "coupling already includes the scattering length and the atom number; remove either");
        p->coupling = read_number(p, "atoms", "coupling", dimension_product(ENERGY, LENGTH, p->dimensions),
                                  ANY_SIGN, REQUIRED);
        return;
    }
    if (p->dimensions < 3)
        fail_at(length->where,
                "a scattering length gives g only in 3D; in %dD, state 'coupling' in its place",
                p->dimensions);
    double a = read_number(p, "atoms", "scattering_length", LENGTH, ANY_SIGN, REQUIRED);
    p->atom_number = read_number(p, "atoms", "number", DIMENSIONLESS, NOT_NEGATIVE, REQUIRED);
    p->coupling = 4 * PI * p->hbar * p->hbar * a * p->atom_number / p->mass;
}

static long whole_steps(const Problem *p, double time, double step, const char *what) {
    double steps = ceil(time / step * (1 - 1e-9));
    if (!(steps <= MAX_STEPS))
        fail_at(given(p, "grid", "step")->where,
                "the %s takes %.4g steps, and the limit is %ld; use a longer step", what, steps, MAX_STEPS);
    return (long)steps;
}

static int by_value(const void *a, const void *b) {
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

static void read_snapshots(Problem *p, double end) {
    const Entry *entry = given(p, "time", "snapshots");
    int count = 0;
    const double *times = entry ? read_list(p, "time", entry, TIME, NOT_NEGATIVE, &count) : NULL;
    long last = p->steps + p->hold_steps, *nodes = ARENA_NEW(&p->arena, long, count + 2);
    for (int i = 0; i < count; i++) {
        if (times[i] > end * (1 + 1e-9))
            fail_at(entry->where,
                    "the snapshot at %g lies past the end of the run at %g; remove it, or lengthen "
                    "time.hold",
                    times[i], end);
        nodes[i] = times[i] >= end ? last : lrint(fmin(times[i] / p->step, (double)last));
    }
    nodes[count] = p->steps;
    nodes[count + 1] = last;
    qsort(nodes, count + 2, sizeof *nodes, by_value);
    p->snapshots = nodes;
    for (int i = 0; i < count + 2; i++)
        if (i == 0 || nodes[i] != nodes[p->snapshot_count - 1])
            nodes[p->snapshot_count++] = nodes[i];
}

static void read_time(Problem *p) {
    double step = read_number(p, "grid", "step", TIME, POSITIVE, 0);
    double hold = read_number(p, "time", "hold", TIME, NOT_NEGATIVE, 0);
    p->samples = read_whole(p, "time", "samples", 1, MAX_STEPS, 500);
    if (p->duration == 0 || step == 0)
        return;
    if (step > p->duration * (1 + 1e-9))
        fail_at(given(p, "grid", "step")->where, "the step is longer than time.duration; shorten it");
    p->steps = whole_steps(p, p->duration, step, "duration");
    p->step = p->duration / (double)p->steps;
    p->hold_steps = whole_steps(p, hold, p->step, "hold");
    read_snapshots(p, p->duration + hold);
}

static void read_optimize(Problem *p) {
    const char *s = "optimize";
    double time_unit = p->natural ? 1 : p->mass * 1e-12 / p->hbar;
    p->optimize.method = read_choice(p, s, "method", CHOICES("cg", "lbfgs", "steepest"));
    p->optimize.energy_cost = read_choice(p, s, "cost", CHOICES("infidelity", "energy"));
    p->optimize.gamma = read_number(p, s, "gamma", TIME, NOT_NEGATIVE, 1e-6 * time_unit);
    p->optimize.iterations = read_whole(p, s, "iterations", 0, MAX_ITERATIONS, 100);
    p->optimize.tolerance = read_number(p, s, "tolerance", DIMENSIONLESS, NOT_NEGATIVE, 1e-7);
    p->optimize.goal = read_number(p, s, "goal", DIMENSIONLESS, NOT_NEGATIVE, 0);
    p->optimize.bandwidth = read_number(p, s, "bandwidth", FREQUENCY, POSITIVE, 0);
    p->optimize.pairs = read_whole(p, s, "pairs", 1, 10000, 100);
    p->optimize.memory = read_number(p, s, "memory", BYTES, NOT_NEGATIVE, 100 * MEGABYTE);
    p->optimize.seed = read_whole(p, s, "seed", 0, 1000000000, 0);
    p->optimize.scatter = read_number(p, s, "scatter", DIMENSIONLESS, NOT_NEGATIVE, 0.2);
    if (p->optimize.bandwidth > 0 && p->duration > 0 && 2 * p->optimize.bandwidth * p->duration < 1 - 1e-9)
        fail_at(given(p, s, "bandwidth")->where,
                "no change that vanishes at both ends is this slow; raise the "
                "bandwidth to 1/(2 duration) = %g or more",
                0.5 / p->duration);
    if (p->optimize.energy_cost &&
        (p->state[END_TARGET].odd_axis >= 0 || !state_is_stationary(&p->state[END_TARGET])))
        fail_at(given(p, s, "cost")->where, "the energy is lowest in the ground state, not in this [target]; "
                                            "use 'cost = infidelity'");
}

static void read_solvers(Problem *p) {
    p->ground_method = read_choice(p, "groundstate", "method", CHOICES("cg", "imaginary-time"));
    p->ground_tolerance = read_number(p, "groundstate", "tolerance", DIMENSIONLESS, POSITIVE, 0);
    p->bdg.modes = read_whole(p, "bdg", "modes", 1, MAX_MODES, 6);
    p->bdg.shift = read_number(p, "bdg", "shift", FREQUENCY, NOT_NEGATIVE, 0);
    p->bdg.fourier = read_choice(p, "bdg", "preconditioner", CHOICES("ilu", "fourier"));
    p->bdg.tolerance = read_number(p, "bdg", "tolerance", DIMENSIONLESS, POSITIVE, 1e-7);
    p->bdg.iterations = read_whole(p, "bdg", "iterations", 1, MAX_ITERATIONS, 3000);
}

void problem_read(Problem *p, const ProblemSource *source) {
    p->source = *source;
    p->keys = keys_read(&p->arena, source->text, source->file, source->settings, source->rung);
    p->graph.arena = &p->arena;
    p->scope = (Scope){.graph = &p->graph, .loader = source->loader};
    read_units(p);
    bool timed = given(p, "time", "hold") || given(p, "time", "snapshots");
    p->duration = read_number(p, "time", "duration", TIME, POSITIVE, timed ? REQUIRED : 0);
    if (p->duration > 0)
        define_constant(p, "duration", p->duration, TIME);
    read_points(p);
    trap_read(p);
    read_coupling(p);
    read_grid(p);
    read_time(p);
    trap_read_states(p);
    read_optimize(p);
    read_solvers(p);
}

void problem_free(Problem *problem) {
    arena_free(&problem->arena);
}

void problem_require_time(const Problem *problem) {
    read_required(problem, "time", "duration");
    read_required(problem, "grid", "step");
}

bool state_is_given(const StateSpec *state) {
    return state->samples || state->amplitude >= 0;
}

bool state_is_stationary(const StateSpec *state) {
    return !state_is_given(state) && state->phase < 0;
}

bool problem_ends_are_alike(const Problem *problem) {
    const StateSpec *first = &problem->state[END_INITIAL], *last = &problem->state[END_TARGET];
    int nodes[][2] = {{first->potential, last->potential},
                      {first->amplitude, last->amplitude},
                      {first->phase, last->phase}};

    bool alike = first->odd_axis == last->odd_axis && first->samples == last->samples;
    for (int n = 0; n < COUNT_OF(nodes); n++)
        alike = alike && nodes[n][0] == nodes[n][1] &&
                (nodes[n][0] < 0 || !(problem->graph.nodes[nodes[n][0]].depends & ON_T));
    for (int c = 0; c < problem->control_count; c++)
        alike = alike && problem->controls[c].end[END_INITIAL] == problem->controls[c].end[END_TARGET];
    return alike;
}

long problem_grid_size(const Problem *problem) {
    return (long)problem->points[0] * problem->points[1] * problem->points[2];
}

long problem_stride(const Problem *problem, int axis) {
    return (axis < 1 ? problem->points[1] : 1L) * (axis < 2 ? problem->points[2] : 1L);
}

double problem_cell_volume(const Problem *problem) {
    double volume = 1;
    for (int axis = 0; axis < problem->dimensions; axis++)
        volume *= problem->box[axis] / problem->points[axis];
    return volume;
}

double problem_coordinate(const Problem *problem, int axis, long j) {
    return problem->centre[axis] +
           ((double)j - 0.5 * problem->points[axis]) * (problem->box[axis] / problem->points[axis]);
}

double *problem_end_variables(const Problem *problem, End end) {
    double *variables = NEW(double, VARIABLE_CONTROL + problem->control_count);
    variables[VARIABLE_T] = end == END_TARGET ? problem->duration : 0;
    for (int c = 0; c < problem->control_count; c++)
        variables[VARIABLE_CONTROL + c] = problem->controls[c].end[end];
    return variables;
}

double *problem_copy_variables(const Problem *problem, const double *variables) {
    size_t count = VARIABLE_CONTROL + problem->control_count;
    return memcpy(NEW(double, count), variables, count * sizeof *variables);
}
