#include "maths/expr/separate.h"

#include "maths/expr/sign.h"

#include <stdlib.h>

typedef struct {
    Graph *graph;
    const unsigned *axes;
    int one;
} Separator;

static const Separated INSEPARABLE = {0};

static bool may_be_factor(const Separator *s, int which, int node) {
    return !(s->graph->nodes[node].depends & ON_POSITION & ~s->axes[which]);
}

static bool fits_in_factor(const Separator *s, int which, Product p) {
    return may_be_factor(s, which, p.factor[0]) && may_be_factor(s, which, p.factor[1]);
}

static int multiplied_out(const Separator *s, Product p) {
    return graph_binary(s->graph, OP_MUL, p.factor[0], p.factor[1]);
}

static Product single_factor(const Separator *s, int which, int node) {
    return which == 0 ? (Product){{node, s->one}} : (Product){{s->one, node}};
}

// Adds `added` to `p`, if their sum is a single product.
static bool merge(const Separator *s, Product *p, Product added) {
    for (int which = 0; which < 2; which++)
        if (fits_in_factor(s, which, *p) && fits_in_factor(s, which, added)) {
            *p = single_factor(
                s, which, graph_binary(s->graph, OP_ADD, multiplied_out(s, *p), multiplied_out(s, added)));
            return true;
        }

    for (int which = 0; which < 2; which++)
        if (p->factor[!which] == added.factor[!which]) {
            p->factor[which] = graph_binary(s->graph, OP_ADD, p->factor[which], added.factor[which]);
            return true;
        }
    return false;
}

// Returns false if the sum would be too long.
static bool append(const Separator *s, Separated *sum, Product added) {
    for (int k = 0; k < sum->count; k++)
        if (merge(s, &sum->products[k], added))
            return true;
    if (sum->count == MAX_PRODUCTS)
        return false;
    sum->products[sum->count++] = added;
    return true;
}

static Separated negated(const Separator *s, Separated sum) {
    for (int k = 0; k < sum.count; k++)
        sum.products[k].factor[0] = graph_unary(s->graph, OP_NEG, sum.products[k].factor[0]);
    return sum;
}

static Separated sum_of(const Separator *s, Separated a, Separated b) {
    for (int k = 0; k < b.count; k++)
        if (!append(s, &a, b.products[k]))
            return INSEPARABLE;
    return a;
}

// `op` is a product, or a quotient by a single term. Two sums are not multiplied out, since rounding could
// then make the square of a sum negative.
static Separated product_of(const Separator *s, Op op, const Separated *a, const Separated *b) {
    if (a->count > 1 && b->count > 1)
        return INSEPARABLE;

    Separated sum = {0};
    for (int i = 0; i < a->count; i++)
        for (int j = 0; j < b->count; j++) {
            Product p;
            for (int which = 0; which < 2; which++)
                p.factor[which] =
                    graph_binary(s->graph, op, a->products[i].factor[which], b->products[j].factor[which]);
            if (!append(s, &sum, p))
                return INSEPARABLE;
        }
    return sum;
}

// exp(a + b) is split only if a and b have the same sign everywhere. Otherwise exp(a) exp(b) could be 0 times
// infinity.
static Separated exponential_of(const Separator *s, const Separated *exponent) {
    int parts[2] = {graph_constant(s->graph, 0), graph_constant(s->graph, 0)};
    for (const Product *p = exponent->products; p < exponent->products + exponent->count; p++) {
        int which = !fits_in_factor(s, 0, *p);
        if (!fits_in_factor(s, which, *p))
            return INSEPARABLE;
        parts[which] = graph_binary(s->graph, OP_ADD, parts[which], multiplied_out(s, *p));
    }

    if ((graph_signs(s->graph, parts[0]) | graph_signs(s->graph, parts[1])) == EITHER_SIGN)
        return INSEPARABLE;
    return (Separated){
        1, {{{graph_unary(s->graph, OP_EXP, parts[0]), graph_unary(s->graph, OP_EXP, parts[1])}}}};
}

static Separated separated(const Separator *s, int n, const Separated *known) {
    for (int which = 0; which < 2; which++)
        if (may_be_factor(s, which, n))
            return (Separated){1, {single_factor(s, which, n)}};

    Node node = s->graph->nodes[n];
    const Separated *a = &known[node.argument[0]], *b = op_arity(node.op) > 1 ? &known[node.argument[1]] : a;
    if (a->count == 0 || b->count == 0)
        return INSEPARABLE;

    switch (node.op) {
    case OP_ADD: return sum_of(s, *a, *b);
    case OP_SUB: return sum_of(s, *a, negated(s, *b));
    case OP_NEG: return negated(s, *a);
    case OP_MUL: return product_of(s, OP_MUL, a, b);
    case OP_DIV: return b->count == 1 ? product_of(s, OP_DIV, a, b) : INSEPARABLE;
    case OP_EXP: return exponential_of(s, a);
    default: return INSEPARABLE;
    }
}

Separated *graph_separate(Graph *graph, const int *roots, int root_count, const unsigned axes[2]) {
    Separator s = {graph, axes, graph_constant(graph, 1)};
    int count, *nodes = graph_needed(graph, roots, root_count, &count);
    Separated *known = NEW(Separated, graph->count);
    for (int i = 0; i < count; i++)
        known[nodes[i]] = separated(&s, nodes[i], known);
    free(nodes);
    return known;
}
