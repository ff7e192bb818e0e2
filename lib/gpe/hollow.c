#include "gpe/hollow.h"

#include "expr/derive.h"

#include <stdlib.h>
#include <string.h>

// The lengths that are tried: in metres, and in natural units.
static const double SHORTEST[2] = {1e-11, 1e-7}, LONGEST[2] = {10, 1e8};

// Of V itself.
static const double ROUNDING = 1e-13;

double relief_quantum(const Relief *r, double length) {
    return r->is_energy ? pow(r->problem->hbar / length, 2) / (2 * r->problem->mass) : 1;
}

// Where there is no value, there is a wall.
static double height_at(const Relief *r, const double point[3], int axis, double distance) {
    memcpy(r->variables, point, 3 * sizeof *point);
    r->variables[axis] += distance;
    double height = formula_at(&r->formula, r->variables);
    return isnan(height) ? INFINITY : height;
}

// By how much the relief differs at a distance, on the side where that is more; or has risen, where that is
// less.
static double change_at(const Relief *r, const Hollow *h, int axis, double distance, bool on_both_sides) {
    double below = height_at(r, h->point, axis, -distance) - h->floor,
           above = height_at(r, h->point, axis, distance) - h->floor;
    double change = on_both_sides ? fmin(below, above) : fmax(fabs(below), fabs(above));
    return change > ROUNDING * fabs(h->floor) ? change : 0;
}

// The shortest distance at which the change is a quantum; infinite if there is none.
static double length_along(const Relief *r, const Hollow *h, int axis, bool on_both_sides) {
    enum { HALVINGS = 6 };
    double high = SHORTEST[r->problem->natural];
    while (change_at(r, h, axis, high, on_both_sides) < relief_quantum(r, high))
        if ((high *= 2) > LONGEST[r->problem->natural])
            return INFINITY;

    double low = high / 2;
    for (int halving = 0; halving < HALVINGS; halving++) {
        double middle = (low + high) / 2;
        *(change_at(r, h, axis, middle, on_both_sides) < relief_quantum(r, middle) ? &low : &high) = middle;
    }
    return high;
}

double relief_reach(const Relief *r, const Hollow *h, int axis, double sign, double height) {
    enum { HALVINGS = 5 };
    const double growth = 1.15;
    double high = h->length[axis] / 16;
    while (height_at(r, h->point, axis, sign * high) - h->floor < height)
        if ((high *= growth) > LONGEST[r->problem->natural])
            return INFINITY;

    double low = high / growth;
    for (int halving = 0; halving < HALVINGS; halving++) {
        double middle = (low + high) / 2;
        *(height_at(r, h->point, axis, sign * middle) - h->floor < height ? &low : &high) = middle;
    }
    return high;
}

// Strides grow slowly, so that they do not leap over a rim. Returns false if the way down has no end.
static bool descend(const Relief *r, Hollow *h) {
    enum { MOST_ROUNDS = 2000 };
    const double growth = 1.3, arrived = 1e-4;
    double stride[3];
    for (int a = 0; a < r->problem->dimensions; a++)
        stride[a] = h->length[a] = length_along(r, h, a, false);

    for (int round = 0, moving = 1; moving && round < MOST_ROUNDS; round++) {
        moving = 0;
        for (int a = 0; a < r->problem->dimensions; a++) {
            if (isinf(stride[a]))
                continue;
            double below = height_at(r, h->point, a, -stride[a]),
                   above = height_at(r, h->point, a, stride[a]);
            bool is_lower = fmin(below, above) < h->floor;
            if (is_lower) {
                h->point[a] += below < above ? -stride[a] : stride[a];
                h->floor = fmin(below, above);
            }
            stride[a] = fmax(stride[a] * (is_lower ? growth : 0.5), arrived / 2 * h->length[a]);
            moving += is_lower || stride[a] > arrived * h->length[a];
            if (fabs(h->point[a]) > LONGEST[r->problem->natural] || isinf(h->floor))
                return false;
        }
    }
    return true;
}

Hollow hollow_near(const Relief *r, const double start[3]) {
    Hollow h = {.point = {start[0], start[1], start[2]}, .floor = height_at(r, start, 0, 0)};

    // The lengths at the start may be far from those at the bottom, so there is a second descent.
    if (isinf(h.floor) || !descend(r, &h) || !descend(r, &h))
        return (Hollow){0};
    for (int a = 0; a < r->problem->dimensions; a++) {
        h.length[a] = length_along(r, &h, a, true);
        h.level |= (unsigned)(isinf(h.length[a]) != 0) << a;
    }
    h.found = h.level + 1 != 1U << r->problem->dimensions;
    return h;
}

// If a node is a x + b, adds the place where it has that value.
static void add_landmark(Landmarks *marks, Graph *graph, int node, int axis, double value) {
    if (graph->nodes[node].depends != 1U << axis || marks->count == MOST_LANDMARKS)
        return;
    int slope = graph_derivative(graph, node, axis);
    if (!graph_is_constant(graph, slope))
        return;

    double at = (value - graph_value(graph, node, (double[VARIABLE_CONTROL]){0})) / graph->nodes[slope].value;
    for (int k = 0; k < marks->count; k++)
        if (marks->at[k] == at)
            return;
    if (isfinite(at))
        marks->at[marks->count++] = at;
}

Landmarks landmarks_of(Graph *graph, int node, int axis) {
    Landmarks marks = {1};
    int count, *nodes = graph_needed(graph, &node, 1, &count);
    for (int i = 0; i < count; i++) {
        Node own = graph->nodes[nodes[i]];
        if (own.op == OP_ADD || own.op == OP_SUB)
            add_landmark(&marks, graph, nodes[i], axis, 0);
        for (int k = 0; k < 3 && own.op == OP_FIELD; k++)
            add_landmark(&marks, graph, own.argument[k], axis,
                         spline_field_middle(graph_spline_data(graph, own.spline), k));
    }
    free(nodes);
    return marks;
}

// A hollow that confines along more axes comes first, then one that is lower by more than rounding.
static bool is_better(const Hollow *one, const Hollow *other) {
    int more_level = __builtin_popcount(one->level) - __builtin_popcount(other->level);
    return one->found && (!other->found || more_level < 0 ||
                          (more_level == 0 && one->floor < other->floor - 1e-7 * fabs(other->floor)));
}

Hollow hollow_search(const Relief *relief, const Landmarks marks[3]) {
    Hollow best = {0};
    for (int i = 0; i < marks[0].count; i++)
        for (int j = 0; j < marks[1].count; j++)
            for (int k = 0; k < marks[2].count; k++) {
                Hollow next = hollow_near(relief, (double[]){marks[0].at[i], marks[1].at[j], marks[2].at[k]});
                best = is_better(&next, &best) ? next : best;
            }
    return best;
}
