// optimize.cost, optimize.running_cost and [observe].
#include "model/problem/sections.h"

#include "base/core/text.h"
#include "model/problem/fingerprints.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *const metric_names[METRIC_COUNT] = {"infidelity", "energy", "kinetic", "lost"};

double paper_unit(const Physics *p, Dimension dimension) {
    const double micrometre = 1e-6, time = p->mass * (micrometre * micrometre) / p->hbar;
    return p->natural ? 1
                      : pow(p->mass, dimension.power[BASE_KG]) * pow(micrometre, dimension.power[BASE_M]) *
                            pow(time, dimension.power[BASE_S]);
}

// The metrics come first, so they hide any of the user's names that are spelled alike.
static Scope scope_of_cost(Physics *p, Means *means, bool duration_is_t) {
    Scope scope = {p->graph, means, p->scope.loader, p->natural};
    for (int f = 0; f < METRIC_COUNT; f++) {
        bool is_energy = f == METRIC_ENERGY || f == METRIC_KINETIC;
        Value value = {graph_variable(p->graph, physics_metric_variable(p, f)),
                       is_energy ? ENERGY : DIMENSIONLESS};
        scope_define(&scope, metric_names[f], value, (Where){0});
    }
    for (int s = 0; s < p->scope.count; s++) {
        Symbol symbol = p->scope.symbols[s];
        if (duration_is_t && s < p->constant_count && text_is(symbol.name, "duration"))
            symbol.value.node = graph_variable(p->graph, VARIABLE_T);
        scope_add(&scope, symbol);
    }
    return scope;
}

static void note_metrics(const Physics *p, int root, CostSpec *cost) {
    int count, *nodes = graph_needed(p->graph, &root, 1, &count);
    for (int i = 0; i < count; i++) {
        const Node *node = &p->graph->nodes[nodes[i]];
        int metric = node->variable - physics_metric_variable(p, 0);
        if (node->op == OP_VARIABLE && metric >= 0 && metric < METRIC_COUNT)
            cost->uses[metric] = true;
    }
    free(nodes);
}

static Means new_means(const Physics *p) {
    return (Means){.first_variable = physics_variable_count(p),
                   .variables_inside = physics_metric_variable(p, 0)};
}

static Value parse_uniform(Scope *scope, const Entry *entry) {
    Value value = expression_parse(scope, entry->value, entry->where);
    if (scope->graph->nodes[value.node].depends & ON_POSITION)
        fail_at(entry->where, "%s depends on position; put that part inside mean()", entry->key);
    return value;
}

static void read_cost(Physics *p, const Entry *entry, CostSpec *cost) {
    cost->means = new_means(p);
    Scope scope = scope_of_cost(p, &cost->means, false);
    Value value = parse_uniform(&scope, entry);
    for (int base = BASE_A; base < BASE_COUNT; base++)
        if (value.dimension.power[base] != 0)
            value_require(&scope, value, DIMENSIONLESS, entry->key, entry->where);

    cost->node =
        graph_binary(p->graph, OP_DIV, value.node, graph_constant(p->graph, paper_unit(p, value.dimension)));
    note_metrics(p, cost->node, cost);
    unsigned stages = keys_stages("optimize", entry->key);
    record_node(p, "optimize", entry->key, stages, cost->node);
    record_as_written(p, "optimize", entry->key, value);
    for (int k = 0; k < cost->means.count; k++)
        record_node(p, "optimize", arena_format(&p->arena, "%s, mean %d", entry->key, k + 1), stages,
                    cost->means.integrands[k]);
}

// Without a target, /gradient has a dataset of this name beside those of the controls.
static void refuse_control_named_final_cost(const Physics *p) {
    for (int c = 0; c < p->control_count; c++)
        if (text_is(p->controls[c].name, "final_cost"))
            fail_at(
                p->controls[c].where,
                "with this optimize.cost, result files use the name 'final_cost'; give this control another");
}

void read_costs(Physics *p) {
    const Entry *final = keys_find(&p->keys, "optimize", "cost"),
                *running = keys_find(&p->keys, "optimize", "running_cost");
    p->final_cost.node = p->running_cost.node = -1;
    p->stated.optimize.cost = !final || strcasecmp(final->value, "infidelity") == 0 ? COST_INFIDELITY
                              : strcasecmp(final->value, "energy") == 0             ? COST_ENERGY
                                                                                    : COST_EXPRESSION;
    if (p->stated.optimize.cost == COST_EXPRESSION)
        read_cost(p, final, &p->final_cost);
    else
        record_fingerprint(p, "optimize", "cost", keys_stages("optimize", "cost"),
                           metric_names[p->stated.optimize.cost]);

    // Whether there is a target, and so the stored states, may depend on this.
    if (!physics_cost_needs_target(p)) {
        record_fingerprint(p, "optimize", "cost needs a target", STAGE_STATES, "no");
        refuse_control_named_final_cost(p);
    }
    if (!running)
        return;

    read_cost(p, running, &p->running_cost);
    for (int f = 0; f < METRIC_COUNT; f++)
        if (p->running_cost.uses[f])
            fail_at(running->where, "'%s' is known only at the end; move it to optimize.cost",
                    metric_names[f]);
}

// Tables of shots and results have columns of these names beside the observed ones.
static void require_observable_name(const Entry *entry) {
    const char *suffix = strrchr(entry->key, '_');
    if (entry->key[name_length(entry->key)] || text_is(entry->key, "control") ||
        text_is(entry->key, "shot") || (suffix && (text_is(suffix, "_error") || text_is(suffix, "_model"))))
        fail_at(entry->where,
                "'%s' cannot be observed; choose a name of letters, digits and _, other than 'control' and "
                "'shot', that does not "
                "end in _error or _model",
                entry->key);
}

void read_observed(Physics *p) {
    Ini section = keys_named(&p->arena, &p->keys, "observe");
    unsigned stages = keys_stages("observe", "");
    p->observation = (CostSpec){-1, new_means(p)};
    // t stops at the duration. With it in that place, shots of several durations can share these expressions.
    Scope scope = scope_of_cost(p, &p->observation.means, true);

    // An entry may use those before it, unless their names are taken.
    for (const Entry *entry = section.entries; entry && entry < section.entries + section.count; entry++) {
        require_observable_name(entry);
        Value value = parse_uniform(&scope, entry);
        scope_add(&scope, (Symbol){entry->key, value, entry->where});
        note_metrics(p, value.node, &p->observation);
        *ARENA_PUSH(&p->arena, p->observed, p->observed_count) =
            (ObservedSpec){entry->key, value.node, value.dimension};
        record_node(p, "observe", entry->key, stages, value.node);
        record_dimension(p, "observe", entry->key, value.dimension);
    }

    for (int k = 0; k < p->observation.means.count; k++)
        record_node(p, "observe", arena_format(&p->arena, "mean %d", k + 1), stages,
                    p->observation.means.integrands[k]);
}
