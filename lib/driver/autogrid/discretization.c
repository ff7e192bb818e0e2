#include "driver/autogrid/discretization.h"

#include "base/core/buffer.h"
#include "base/core/text.h"

#include <stdlib.h>
#include <string.h>

// Relative: the rounding of one product, and a difference between boxes that changes no result.
static const double ROUNDING = 1e-15, SAME_BOX = 1e-9;

bool plan_has_same_grid(const Discretization *a, const Discretization *b) {
    bool same = a->frame == b->frame && a->axial == b->axial && a->absorb == b->absorb;
    for (int axis = 0; axis < 3; axis++)
        same = same && a->points[axis] == b->points[axis] &&
               fabs(a->box[axis] - b->box[axis]) <= SAME_BOX * a->box[axis];
    return same;
}

bool plan_is_same(const Discretization *a, const Discretization *b) {
    return plan_has_same_grid(a, b) && a->steps == b->steps;
}

// The shortest text that reads back as this length, to the relative tolerance. That is 0 for a centre, since
// a plane of symmetry counts only if it is met to the last bit.
static const char *length_text(Arena *arena, const Physics *physics, double length, double tolerance) {
    static const char *const names[] = {" um", " nm", " mm", " m"};
    enum { ALL_DIGITS = 17 };
    if (length == 0)
        return "0";

    int usual = fabs(length) < 1e-7 ? 1 : fabs(length) >= 1e-3 ? 2 : 0;
    for (int digits = 1;; digits++)
        for (int k = 0; k <= COUNT_OF(names); k++) {
            const char *name = physics->natural ? "" : names[k ? k - 1 : usual];
            Quantity unit = {1};
            if (*name && !unit_parse(name + 1, &unit))
                continue;
            double number = strtod(arena_format(arena, "%.*g", digits, length / unit.value), NULL);
            if (fabs(number * unit.value - length) <= tolerance * fabs(length) ||
                (digits >= ALL_DIGITS && unit.value == 1))
                return arena_format(arena, "%.*g%s", digits < 6 ? 6 : digits, number, name);
        }
}

static const char *lengths_text(Arena *arena, const Physics *physics, const double lengths[3],
                                double tolerance) {
    const char *text = "";
    for (int a = 0; a < physics->dimensions; a++)
        text = arena_format(arena, "%s%s%s", text, a ? ", " : "",
                            length_text(arena, physics, lengths[a], tolerance));
    return text;
}

const char *plan_box_text(Arena *arena, const Physics *physics, const Discretization *plan) {
    return lengths_text(arena, physics, plan->box, ROUNDING);
}

const char *plan_centre_text(Arena *arena, const Physics *physics, const Discretization *plan) {
    return lengths_text(arena, physics, plan->centre, 0);
}

const char *plan_absorb_text(Arena *arena, const Physics *physics, const Discretization *plan) {
    return length_text(arena, physics, plan->absorb, ROUNDING);
}

const char *plan_points_text(Arena *arena, const Physics *physics, const Discretization *plan) {
    const char *text = "";
    for (int a = 0; a < physics->dimensions; a++)
        text = arena_format(arena, "%s%s%d", text, a ? ", " : "", plan->points[a]);
    return text;
}

// The reader shortens a step until it divides the duration. So this is the shortest text that lies between
// this step and that of one step fewer.
const char *plan_step_text(Arena *arena, const Physics *physics, const Discretization *plan) {
    double unit = physics->natural ? 1 : 1e-6, steps = (double)plan->steps,
           duration = physics->duration / unit;
    for (int digits = 1;; digits++) {
        double last = pow(10, floor(log10(duration / steps)) + 1 - digits),
               step = ceil(duration / steps / last - 1e-10) * last;
        if (step * (steps - 1) < duration * (1 - 1e-8) && step <= duration * (1 + 1e-10))
            return arena_format(arena, "%.15g%s", step, physics->natural ? "" : " us");
    }
}

// Without a box, a stated centre is only a hint, and the plan's replaces it.
Words plan_settings(Arena *arena, const Problem *problem, const Discretization *plan, bool all) {
    const Physics *physics = problem->physics;
    bool has_own_box = problem_leaves_open(problem, "box");
    const struct {
        const char *key, *value;
        bool applies;
    } keys[] = {
        {"frame", frame_names[plan->frame], has_own_box},
        {"box", plan_box_text(arena, physics, plan), true},
        {"centre", plan_centre_text(arena, physics, plan),
         has_own_box && (plan->frame == FRAME_FIXED || !physics_leaves_open(physics, "centre"))},
        {"points", plan_points_text(arena, physics, plan), true},
        {"step", plan->steps ? plan_step_text(arena, physics, plan) : "", plan->steps > 0},
        {"absorb", plan_absorb_text(arena, physics, plan), plan->absorb > 0},
        {"precision", plan->single ? "single" : "double", true},
        {"symmetry", "axial", plan->axial && physics->stated.symmetry == SYMMETRY_AUTO},
    };

    Words settings = {0};
    for (int k = 0; k < COUNT_OF(keys); k++)
        if (keys[k].applies && (all || physics_leaves_open(physics, keys[k].key) ||
                                text_is(keys[k].key, "centre") || text_is(keys[k].key, "symmetry")))
            *ARENA_PUSH(arena, settings.items, settings.count) =
                arena_format(arena, "grid.%s=%s", keys[k].key, keys[k].value);
    return settings;
}

double plan_stable_step(const Physics *physics, const Discretization *plan, const double scale[3]) {
    double fastest = 0;
    for (int a = 0; a < physics->dimensions; a++)
        fastest +=
            physics->hbar / (2 * physics->mass) * pow(PI * plan->points[a] / (plan->box[a] * scale[a]), 2);
    return PI / fastest;
}

double plan_round_up(double value) {
    double last = pow(10, floor(log10(value)) - 1);
    return ceil(value / last - 1e-9) * last;
}
