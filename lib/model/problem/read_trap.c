// [parameters], [controls], [potential] and [bounds].
#include "model/problem/sections.h"

#include "base/core/text.h"
#include "model/problem/fingerprints.h"
#include "model/problem/guess.h"
#include "model/problem/uncertainty.h"
#include "model/problem/values.h"

#include <string.h>
#include <strings.h>

static void define_variable(Physics *p, int variable, const char *name, Dimension dimension, Where where) {
    scope_define(&p->scope, name, (Value){graph_variable(p->graph, variable), dimension}, where);
}

// /gradient has these beside a dataset for each control or parameter.
static bool is_used_by_results(const char *name) {
    return text_is(name, "cost") || text_is(name, "infidelity") || text_is(name, "check_error");
}

static void read_parameters(Physics *p) {
    Ini section = keys_named(&p->arena, &p->keys, "parameters");
    for (int k = 0; k < section.count; k++) {
        const Entry *entry = &section.entries[k];
        Value value = expression_parse(&p->scope, entry->value, entry->where);
        Parameter parameter = {.name = entry->key,
                               .value = require_constant(p, entry, value, value.dimension, ANY_SIGN),
                               .lowest = -INFINITY,
                               .highest = INFINITY,
                               .dimension = value.dimension,
                               .where = entry->where};
        if (keys_stated(&p->keys, "controls", entry->key) || is_used_by_results(entry->key) ||
            text_is(entry->key, "final_cost"))
            fail_at(entry->where,
                    "the name '%s' is taken by a control or by result files, whatever its case; give this "
                    "parameter another",
                    entry->key);
        *ARENA_PUSH(&p->arena, p->parameters, p->parameter_count) = parameter;
        record_numbers(p, "parameters", entry->key, &parameter.value, 1);
        record_dimension(p, "parameters", entry->key, value.dimension);
    }
}

static bool is_among(Words names, const char *word, size_t length, bool exactly) {
    for (int n = 0; n < names.count; n++)
        if (length == strlen(names.items[n]) &&
            (exactly ? strncmp : strncasecmp)(word, names.items[n], length) == 0)
            return true;
    return false;
}

// Capitals do not count, unless the word is spelled just as one of the `others` is.
static bool mentions_any(const char *text, Words names, Words others) {
    for (size_t length; *text; text += length ? length : 1) {
        length = name_length(text);
        if (is_among(names, text, length, false) && !is_among(others, text, length, true))
            return true;
    }
    return false;
}

// The first guesses are read before [potential], which uses the controls. So the constants there are read
// ahead, and are known by the names in their text. They are never uncertain here, since all members play one
// control.
static void read_guess_constants(Physics *p, const Ini *controls) {
    Ini section = keys_named(&p->arena, &p->keys, "potential");
    Words varying = words_joined(&p->arena, (Words){(const char *[]){"x", "y", "z", "t"}, 4}, (Words){0}),
          known = {0};
    for (int c = 0; c < controls->count; c++)
        varying = words_joined(&p->arena, varying, (Words){&controls->entries[c].key, 1});

    Ini constants = {0};
    Words constant_names = {0};
    for (int e = 0; e < section.count; e++) {
        Entry *entry = &section.entries[e];
        if (mentions_any(entry->value, varying, constant_names)) {
            varying = words_joined(&p->arena, varying, (Words){&entry->key, 1});
            continue;
        }
        *ARENA_PUSH(&p->arena, constants.entries, constants.count) = *entry;
        *ARENA_PUSH(&p->arena, constant_names.items, constant_names.count) = entry->key;
        if (!unit_parse(entry->key, &(Quantity){0}) && !keys_stated(&p->keys, "parameters", entry->key) &&
            !scope_find(&p->scope, entry->key))
            *ARENA_PUSH(&p->arena, known.items, known.count) = entry->key;
    }

    bool is_used = false;
    for (int c = 0; c < controls->count; c++)
        is_used = is_used || mentions_any(controls->entries[c].value, known, (Words){0});
    if (!is_used)
        return;

    Scope own = p->scope;
    p->scope = (Scope){p->graph, .loader = own.loader, .natural = own.natural};
    for (int s = 0; s < p->constant_count; s++)
        scope_add(&p->scope, own.symbols[s]);
    for (const Entry *entry = constants.entries; entry && entry < constants.entries + constants.count;
         entry++) {
        Value value = expression_parse(&p->scope, entry->value, entry->where);
        scope_define(&p->scope, entry->key, value, entry->where);
        if (is_among(known, entry->key, strlen(entry->key), true) && graph_is_constant(p->graph, value.node))
            *ARENA_PUSH(&p->arena, p->guess_constants, p->guess_constant_count) =
                (Symbol){entry->key, value, entry->where};
    }
    p->scope = own;
}

// A control's end value this close to a whole number is that number.
static const double WHOLE_WITHIN = 1e-14;

static ControlSpec read_control(Physics *p, const Entry *entry) {
    if (is_used_by_results(entry->key))
        fail_at(entry->where, "result files use the name '%s'; give this control another", entry->key);
    Scope scope = guess_scope(p, p->graph, NULL);
    Value guess = expression_parse(&scope, entry->value, entry->where);
    value_require(&p->scope, guess, DIMENSIONLESS, "a control", entry->where);
    if (p->duration == 0 && !graph_is_constant(p->graph, guess.node))
        fail_at(entry->where, "this control changes with t; give 'duration' in [time]");

    ControlSpec control = {.name = entry->key,
                           .text = entry->value,
                           .written = guess.written,
                           .guess = guess.node,
                           .lowest = -INFINITY,
                           .highest = INFINITY,
                           .where = entry->where};
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        double value = graph_value(p->graph, guess.node, (double[]){0, 0, 0, end * p->duration});
        if (!isfinite(value))
            fail_at(entry->where, "the first guess is not finite at t = %g; correct its formula",
                    end * p->duration);
        // 1 + sin(pi) is meant as 1, and a symmetry or a bound may rest on that.
        control.end[end] = fabs(value - rint(value)) < WHOLE_WITHIN ? rint(value) + 0.0 : value;
    }

    record_fingerprint(p, "controls", entry->key, STAGE_ALL | DEFINES_STATES,
                       arena_format(&p->arena, "from %.12g to %.12g", control.end[0], control.end[1]));
    record_node(p, "controls", arena_format(&p->arena, "%s(t)", entry->key), keys_stages("controls", ""),
                guess.node);
    record_as_written(p, "controls", entry->key, guess);
    return control;
}

static void read_potential(Physics *p) {
    Ini section = keys_named(&p->arena, &p->keys, "potential");
    p->first_definition = p->scope.count;
    for (int e = 0; e < section.count; e++) {
        const Entry *entry = &section.entries[e];
        Value value = expression_parse(&p->scope, entry->value, entry->where);
        value = uncertainty_apply(p, "potential", entry->key, value);
        // In 'y = 0', which cuts through a trap of more dimensions, the zero is a length.
        if ((text_is(entry->key, "y") || text_is(entry->key, "z")) &&
            value.node == graph_constant(p->graph, 0))
            value.dimension = LENGTH;
        scope_define(&p->scope, entry->key, value, entry->where);
        record_node(p, "potential", entry->key, keys_stages("potential", ""), value.node);
        record_dimension(p, "potential", entry->key, value.dimension);
    }

    const Symbol *potential = scope_find(&p->scope, "V");
    if (!potential)
        fail_at((Where){p->source.file, 0}, "potential.V is missing; add 'V = ...' to [potential]");
    value_require(&p->scope, potential->value, ENERGY, "V", potential->where);
    p->potential = potential->value.node;
    record_for_states(p, "potential", "V(r, t)", p->potential);
    record_as_written(p, "potential", "V", potential->value);
}

static const double *read_range(Physics *p, const Entry *entry, Dimension dimension) {
    int count;
    const double *range = read_entry_list(p, entry, dimension, &count);
    if (count != 2 || range[0] > range[1])
        fail_at(entry->where, "a bound takes two numbers, the lower one first: %s = 0, 1.5", entry->key);
    return range;
}

// A value may pass its bound by so much: relatively for a parameter, absolutely for a control.
static const double BOUND_ROUNDING = 1e-12;

// False if the key names no parameter.
static bool read_parameter_bound(Physics *p, const Entry *entry) {
    for (Parameter *own = p->parameters; own && own < p->parameters + p->parameter_count; own++)
        if (text_is(own->name, entry->key)) {
            const double *range = read_range(p, entry, own->dimension),
                         slack = BOUND_ROUNDING * fabs(own->value);
            if (own->value < range[0] - slack || own->value > range[1] + slack)
                fail_at(entry->where, "%s starts at %g, outside these bounds; widen them", own->name,
                        own->value);
            own->lowest = range[0];
            own->highest = range[1];
            return true;
        }
    return false;
}

ControlSpec *control_named(Physics *p, const char *name, const Entry *entry) {
    const Symbol *symbol = scope_find(&p->scope, name);
    Suggestion suggestion = {.typed = name};
    for (int c = 0; c < p->control_count; c++) {
        suggestion_offer(&suggestion, p->controls[c].name);
        if (symbol && text_is(symbol->name, p->controls[c].name))
            return &p->controls[c];
    }

    fail_at(entry->where, "unknown %s '%s' in [%s]; %s", name == entry->key ? "key" : "control", name,
            entry->section, suggestion_text(&suggestion, &p->arena, "it takes the names in [controls]"));
}

static void read_bound(Physics *p, const Entry *entry) {
    ControlSpec *control = control_named(p, entry->key, entry);
    const double *range = read_range(p, entry, DIMENSIONLESS);
    control->lowest = range[0];
    control->highest = range[1];
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        double inside = fmin(fmax(control->end[end], range[0]), range[1]);
        if (fabs(inside - control->end[end]) > BOUND_ROUNDING)
            fail_at(entry->where, "%s is fixed at %g at the %s of the ramp, outside these bounds; widen them",
                    control->name, control->end[end], end == END_INITIAL ? "start" : "end");
        control->end[end] = inside;
    }
}

void read_trap(Physics *p) {
    p->constant_count = p->scope.count;
    read_parameters(p);
    define_variable(p, VARIABLE_T, "t", TIME, (Where){0});
    Ini controls = keys_named(&p->arena, &p->keys, "controls");
    read_guess_constants(p, &controls);
    for (int c = 0; c < controls.count; c++) {
        ControlSpec control = read_control(p, &controls.entries[c]);
        *ARENA_PUSH(&p->arena, p->controls, p->control_count) = control;
    }

    for (int axis = 0; axis < p->dimensions; axis++)
        define_variable(p, axis, axis_names[axis], LENGTH, (Where){0});
    for (int c = 0; c < controls.count; c++)
        define_variable(p, VARIABLE_CONTROL + c, p->controls[c].name, DIMENSIONLESS, p->controls[c].where);

    read_potential(p);
    Ini bounds = keys_named(&p->arena, &p->keys, "bounds");
    for (int b = 0; b < bounds.count; b++)
        if (!read_parameter_bound(p, &bounds.entries[b]))
            read_bound(p, &bounds.entries[b]);
}
