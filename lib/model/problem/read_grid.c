// [grid]
#include "model/problem/sections.h"

#include "base/core/limits.h"
#include "model/problem/fingerprints.h"
#include "model/problem/values.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

static const Entry *given(const Physics *p, const char *key) {
    return keys_find(&p->keys, "grid", key);
}

// NULL if the key is left out. It then has an empty fingerprint, for a plan to fill in.
static const double *read_axis_list(Physics *p, const char *key, int *count) {
    if (!given(p, key))
        record_fingerprint(p, "grid", key, keys_stages("grid", key), NULL);
    return read_list(p, "grid", key, count);
}

void read_points(Physics *p) {
    const Entry *entry = given(p, "points");
    int *points = p->stated.grid.points;
    const double *numbers = read_axis_list(p, "points", &p->dimensions);
    points[0] = points[1] = points[2] = 1;
    if (!entry) {
        p->dimensions = dimensions_implied(p);
        return;
    }

    if (p->dimensions > 3)
        fail_at(entry->where, "points has %d entries; give one, two or three", p->dimensions);
    for (int axis = 0; axis < p->dimensions; axis++)
        points[axis] = (int)require_whole(entry, numbers[axis], 2, MAX_AXIS_POINTS);

    long size = (long)points[0] * points[1] * points[2];
    if (size > MAX_GRID_POINTS)
        fail_at(entry->where,
                "this grid has %ld points (%.3g GB for one state), and the limit is %ld; use fewer", size,
                16e-9 * (double)size, MAX_GRID_POINTS);
}

// Leaves `lengths` alone if the key is not given.
static void read_lengths(Physics *p, const char *key, double lengths[3]) {
    int count;
    const double *values = read_axis_list(p, key, &count);
    if (values && count != p->dimensions)
        fail_at(
            given(p, key)->where,
            "%s has %d entries and %s has %d; give both one for each axis, and write decimals with a point",
            key, count, given(p, "points") ? "points" : "the problem", p->dimensions);
    if (values)
        memcpy(lengths, values, count * sizeof *values);
}

static void read_periodic(Physics *p) {
    static const char separators[] = " ,\t\n";
    const Entry *entry = given(p, "periodic");
    if (!entry)
        return;

    const char *text = strcasecmp(entry->value, "none") == 0 ? "" : entry->value;
    for (; *(text += strspn(text, separators)); text++) {
        int axis = tolower((unsigned char)*text) - 'x';
        if (axis < 0 || axis >= p->dimensions)
            fail_at(entry->where,
                    "periodic cannot be '%.40s'; name axes that the grid has, as in 'x, y', or write 'none'",
                    entry->value);
        p->stated.periodic |= 1U << axis;
    }
    if (p->stated.periodic && physics_leaves_open(p, "box"))
        fail_at(entry->where, "the length of a periodic axis is part of the physics; state grid.box");

    p->stated.knows_periodic = true;
    record_numbers(p, "grid", "periodic", &(double){p->stated.periodic}, 1);
}

void read_grid(Physics *p) {
    Discretization *grid = &p->stated.grid;
    read_periodic(p);
    read_lengths(p, "box", grid->box);
    read_lengths(p, "centre", grid->centre);
    grid->has_centre = given(p, "centre");
    p->stated.symmetry = read_choice(p, "grid", "symmetry");
    // A plan's choice of an axial grid lapses if the user goes on to state a box or points.
    bool is_planned = given(p, "symmetry") != keys_stated(&p->keys, "grid", "symmetry");
    grid->axial = p->stated.symmetry == SYMMETRY_AXIAL &&
                  (!is_planned || physics_states_no_grid(p) || p->keys.plan_rank == PLAN_OVERRIDES);
    grid->single = read_choice(p, "grid", "precision");
    grid->frame = read_choice(p, "grid", "frame");

    grid->absorb = read_number(p, "grid", "absorb");
    for (int axis = 0; axis < p->dimensions; axis++)
        if (2 * grid->absorb >= grid->box[axis] && given(p, "box"))
            fail_at(given(p, "absorb")->where,
                    "layers this wide on both sides fill the box along %s; lower grid.absorb, or enlarge "
                    "grid.box",
                    axis_names[axis]);
}

long whole_steps(const Physics *p, double time, double step, const char *what) {
    double steps = ceil(time / step * (1 - TIME_ROUNDING));
    if (!(steps <= MAX_STEPS))
        fail_at(given(p, "step") ? given(p, "step")->where : (Where){"the plan's grid.step", 0},
                "the %s takes %.4g steps, and the limit is %ld; use a longer step", what, steps, MAX_STEPS);
    return (long)steps;
}

void read_step(Physics *p) {
    double step = read_number(p, "grid", "step");
    if (p->duration == 0 || step == 0)
        return;
    if (step > p->duration * (1 + TIME_ROUNDING))
        fail_at(given(p, "step")->where, "the step is longer than time.duration; shorten it");
    p->stated.grid.steps = whole_steps(p, p->duration, step, "duration");
}
