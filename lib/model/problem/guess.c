#include "model/problem/guess.h"

#include "base/core/text.h"

Scope guess_scope(const Physics *p, Graph *graph, const double *values) {
    Scope scope = {graph, .loader = p->scope.loader, .natural = p->natural};
    for (const Symbol *symbol = p->scope.symbols; symbol < p->scope.symbols + p->constant_count; symbol++) {
        double number =
            text_is(symbol->name, "duration") ? p->duration : p->graph->nodes[symbol->value.node].value;
        Value value = {graph_constant(graph, number), symbol->value.dimension};
        scope_define(&scope, symbol->name, value, symbol->where);
    }

    scope_define(&scope, "t", (Value){graph_variable(graph, VARIABLE_T), TIME}, (Where){0});
    for (int k = 0; k < p->parameter_count; k++) {
        const Parameter *own = &p->parameters[k];
        scope_define(&scope, own->name,
                     (Value){graph_constant(graph, values ? values[k] : own->value), own->dimension,
                             .is_adjustable = true},
                     own->where);
    }

    // These come last, so they hide no other name.
    for (int k = 0; k < p->guess_constant_count; k++) {
        Symbol symbol = p->guess_constants[k];
        symbol.value.node = graph_constant(graph, p->graph->nodes[symbol.value.node].value);
        if (!scope_find(&scope, symbol.name))
            scope_add(&scope, symbol);
    }
    return scope;
}
