// f(x) = f(-x) is tested as an algebraic identity: both sides are evaluated exactly, modulo a 62-bit prime,
// at a pseudo-random point (Schwartz, 1980; Zippel, 1979). A function is an arbitrary map that is known only
// to be even or odd, if it is. So the order of terms does not matter, no rounding enters, and a feature too
// narrow or too weak for any sampling still counts.
#include "maths/expr/symmetry.h"

#include "base/core/random.h"

#include <stdlib.h>

static const uint64_t PRIME = (UINT64_C(1) << 62) - 57;

static uint64_t plus(uint64_t a, uint64_t b) {
    return (a + b) % PRIME;
}

static uint64_t minus(uint64_t a) {
    return (PRIME - a) % PRIME;
}

static uint64_t times(uint64_t a, uint64_t b) {
    __extension__ typedef unsigned __int128 Wide;
    return (uint64_t)((Wide)a * b % PRIME);
}

static uint64_t power(uint64_t base, uint64_t exponent) {
    uint64_t result = 1;
    for (; exponent; exponent /= 2, base = times(base, base))
        if (exponent % 2)
            result = times(result, base);
    return result;
}

static uint64_t arbitrary(uint64_t name, uint64_t argument) {
    return hash_pair(name, argument) % PRIME;
}

// A double is a whole number times a power of two.
static uint64_t residue_of(double value) {
    if (!isfinite(value))
        return arbitrary(0, 0);
    int exponent;
    uint64_t whole = (uint64_t)ldexp(frexp(fabs(value), &exponent), 53);
    exponent -= 53;
    uint64_t size = times(whole, power(exponent < 0 ? (PRIME + 1) / 2 : 2, abs(exponent)));
    return value < 0 ? minus(size) : size;
}

static uint64_t residue(const Node *node, const uint64_t *values, const uint64_t position[3]) {
    uint64_t in[3] = {0};
    for (int k = 0; k < op_arity(node->op); k++)
        in[k] = values[node->argument[k]];
    uint64_t a = in[0], b = in[1], size = a < minus(a) ? a : minus(a);

    switch (node->op) {
    case OP_CONSTANT: return residue_of(node->value);
    case OP_VARIABLE:
        return node->variable < VARIABLE_T ? position[node->variable] : node->fingerprint % PRIME;
    case OP_ADD: return plus(a, b);
    case OP_SUB: return plus(a, minus(b));
    case OP_NEG: return minus(a);
    case OP_MUL: return times(a, b);
    case OP_DIV: return times(a, power(b, PRIME - 2));
    case OP_COS:
    case OP_COSH:
    case OP_ABS: return arbitrary(node->op, size);
    case OP_SIN:
    case OP_TAN:
    case OP_ATAN:
    case OP_SINH:
    case OP_TANH:
    case OP_ERF: return times(a, arbitrary(node->op, size));
    case OP_MIN:
    case OP_MAX: return arbitrary(hash_pair(node->op, a < b ? a : b), a < b ? b : a);
    default: return arbitrary(hash_pair(hash_pair(node->op, node->spline), hash_pair(a, b)), in[2]);
    }
}

typedef struct {
    const double *values;
    int count;
} Instant;

// The error of a sine or a cosine near its zero, over the size of its argument.
static const double ROUNDING = 1e-15;

// A value that is zero but for rounding, such as sin(pi), becomes zero.
static int frozen_node(Graph *graph, int n, const int argument[3], const void *context) {
    const Instant *instant = context;
    Node node = graph->nodes[n];
    if (node.op == OP_VARIABLE && node.variable >= VARIABLE_T && node.variable < instant->count)
        return graph_constant(graph, instant->values[node.variable]);

    int made = graph_like(graph, n, argument, node.slope);
    bool is_rounding = (node.op == OP_SIN || node.op == OP_COS) && graph_is_constant(graph, made) &&
                       fabs(graph->nodes[made].value) < ROUNDING * fabs(graph->nodes[argument[0]].value);
    return is_rounding ? graph_constant(graph, 0) : made;
}

int graph_freeze(Graph *graph, int root, const double *variables, int variable_count) {
    return graph_rewrite(graph, root, frozen_node, &(Instant){variables, variable_count});
}

static void choose_position(uint64_t position[3]) {
    for (int axis = 0; axis < 3; axis++)
        position[axis] = arbitrary(OP_VARIABLE, axis + 1);
}

// Whether the expression has the same residue at two positions.
static bool is_same_at(Graph *graph, int root, const uint64_t here[3], const uint64_t there[3]) {
    int count, *nodes = graph_needed(graph, &root, 1, &count);
    uint64_t *plain = NEW(uint64_t, graph->count), *moved = NEW(uint64_t, graph->count);
    for (int i = 0; i < count; i++) {
        plain[nodes[i]] = residue(&graph->nodes[nodes[i]], plain, here);
        moved[nodes[i]] = residue(&graph->nodes[nodes[i]], moved, there);
    }

    bool is_same = plain[root] == moved[root];
    free(moved);
    free(plain);
    free(nodes);
    return is_same;
}

bool graph_is_even(Graph *graph, int root, Mirror mirror) {
    uint64_t here[3], there[3];
    choose_position(here);
    choose_position(there);
    there[mirror.axis] = plus(residue_of(2 * mirror.at), minus(here[mirror.axis]));
    return is_same_at(graph, root, here, there);
}

// With t the tangent of half the angle, a rotation is rational: cos = (1 - t^2) / (1 + t^2) and sin = 2 t /
// (1 + t^2).
bool graph_is_round(Graph *graph, int root, int axis, const double centre[3]) {
    uint64_t here[3], there[3], t = arbitrary(OP_ATAN2, 1), inverse = power(plus(1, times(t, t)), PRIME - 2);
    uint64_t cosine = times(plus(1, minus(times(t, t))), inverse), sine = times(plus(t, t), inverse);
    choose_position(here);
    choose_position(there);

    int a = (axis + 1) % 3, b = (axis + 2) % 3;
    uint64_t u = plus(here[a], minus(residue_of(centre[a]))), v = plus(here[b], minus(residue_of(centre[b])));
    there[a] = plus(residue_of(centre[a]), plus(times(cosine, u), minus(times(sine, v))));
    there[b] = plus(residue_of(centre[b]), plus(times(sine, u), times(cosine, v)));
    return is_same_at(graph, root, here, there);
}
