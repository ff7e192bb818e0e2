#include "problem/trap.h"

#include "core/text.h"
#include "problem/reader.h"
#include "problem/signature.h"
#include "problem/symmetry.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *fingerprint_text(Problem *p, uint64_t fingerprint) {
    return arena_format(&p->arena, "<fingerprint %016" PRIx64 ">", fingerprint);
}

// Capitals count only where they tell two controls apart.
static const char *name_for_signature(Problem *p, int control) {
    const char *name = p->controls[control].name;
    for (int c = 0; c < p->control_count; c++)
        if (c != control && strcasecmp(name, p->controls[c].name) == 0)
            return name;
    return text_lower(arena_format(&p->arena, "%s", name));
}

// An expression is compared by its graph, so a change to a name that it uses is a change to it.
static void record_node(Problem *p, const char *section, const char *key, unsigned stages, int node) {
    const char **controls = ARENA_NEW(&p->arena, const char *, p->control_count);
    for (int c = 0; c < p->control_count; c++)
        controls[c] = name_for_signature(p, c);

    const Node *root = &p->graph.nodes[node];
    read_fact(p, section, key, stages,
              root->op == OP_CONSTANT ? arena_format(&p->arena, "%.14g", root->value)
                                      : fingerprint_text(p, graph_signature(&p->graph, node, controls)));
}

// An expression that shapes a state. If it has t in it, the target depends on the duration too.
static void record_for_states(Problem *p, const char *section, const char *key, int node) {
    record_node(p, section, key, STAGE_ALL | DEFINES_STATES, node);
    if (p->graph.nodes[node].depends & ON_T)
        read_fact(p, "time", "duration", STAGE_ALL | DEFINES_STATES,
                  arena_format(&p->arena, "%.14g", p->duration));
}

static void define_variable(Problem *p, int variable, const char *name, Dimension dimension, Where where) {
    scope_define(&p->scope, name, (Value){graph_variable(&p->graph, variable), dimension}, where);
}

static ControlSpec read_control(Problem *p, const Entry *entry) {
    if (text_is(entry->key, "cost") || text_is(entry->key, "infidelity") ||
        text_is(entry->key, "check_error"))
        fail_at(entry->where, "result files use the name '%s'; give this control another", entry->key);
    Value guess = expression_parse(&p->scope, entry->value, entry->where);
    value_require(&p->scope, guess, DIMENSIONLESS, "a control", entry->where);
    if (p->duration == 0 && !graph_is_constant(&p->graph, guess.node))
        fail_at(entry->where, "this control changes with t; give 'duration' in [time]");
    ControlSpec control = {entry->key, guess.node, {0}, -INFINITY, INFINITY, entry->where};
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        double value = graph_value(&p->graph, guess.node, (double[]){0, 0, 0, end * p->duration});
        if (!isfinite(value))
            fail_at(entry->where, "the first guess is not finite at t = %g; mend it", end * p->duration);
        // 1 + sin(pi) is meant as 1, and a symmetry or a bound may rest on that.
        control.end[end] = fabs(value - rint(value)) < 1e-14 ? rint(value) + 0.0 : value;
    }
    read_fact(p, "controls", entry->key, STAGE_ALL | DEFINES_STATES,
              arena_format(&p->arena, "from %.12g to %.12g", control.end[0], control.end[1]));
    record_node(p, "controls", arena_format(&p->arena, "%s(t)", entry->key), keys_stages("controls", ""),
                guess.node);
    return control;
}

static void read_potential(Problem *p) {
    Ini section = keys_named(&p->arena, &p->keys, "potential");
    p->first_definition = p->scope.count;
    for (int e = 0; e < section.count; e++) {
        const Entry *entry = &section.entries[e];
        Value value = expression_parse(&p->scope, entry->value, entry->where);
        // In 'y = 0', which cuts through a trap of more dimensions, the zero is a length.
        if ((text_is(entry->key, "y") || text_is(entry->key, "z")) &&
            value.node == graph_constant(&p->graph, 0))
            value.dimension = LENGTH;
        scope_define(&p->scope, entry->key, value, entry->where);
        record_node(p, "potential", entry->key, keys_stages("potential", ""), value.node);
    }
    const Symbol *potential = scope_find(&p->scope, "V");
    if (!potential)
        fail_at((Where){p->source.file, 0}, "potential.V is missing; add 'V = ...' to [potential]");
    value_require(&p->scope, potential->value, ENERGY, "V", potential->where);
    p->potential = potential->value.node;
    record_for_states(p, "potential", "V(r, t)", p->potential);
}

static void read_bound(Problem *p, const Entry *entry) {
    const Symbol *symbol = scope_find(&p->scope, entry->key);
    Suggestion suggestion = {.typed = entry->key};
    ControlSpec *control = NULL;
    for (int c = 0; c < p->control_count; c++) {
        suggestion_offer(&suggestion, p->controls[c].name);
        if (symbol && text_is(symbol->name, p->controls[c].name))
            control = &p->controls[c];
    }
    if (!control)
        fail_at(entry->where, "unknown key '%s' in [bounds]; %s", entry->key,
                suggestion_text(&suggestion, &p->arena, "its keys are the names in [controls]"));
    int count;
    const double *range = read_list(p, "bounds", entry, DIMENSIONLESS, ANY_SIGN, &count);
    if (count != 2 || range[0] > range[1])
        fail_at(entry->where, "a bound takes two numbers, the lower one first: %s = 0, 1.5", entry->key);
    control->lowest = range[0];
    control->highest = range[1];
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        double inside = fmin(fmax(control->end[end], range[0]), range[1]);
        if (fabs(inside - control->end[end]) > 1e-12)
            fail_at(entry->where, "%s is fixed at %g at the %s of the ramp, outside these bounds; widen them",
                    control->name, control->end[end], end == END_INITIAL ? "start" : "end");
        control->end[end] = inside;
    }
}

void trap_read(Problem *p) {
    define_variable(p, VARIABLE_T, "t", TIME, (Where){0});
    Ini controls = keys_named(&p->arena, &p->keys, "controls");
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
        read_bound(p, &bounds.entries[b]);
}

bool trap_is_even_at(Problem *problem, int node, int axis, End end) {
    double *variables = problem_end_variables(problem, end);
    bool even = graph_is_even(&problem->graph, node, (Mirror){axis, problem->centre[axis]}, variables,
                              VARIABLE_CONTROL + problem->control_count);
    free(variables);
    return even;
}

bool trap_is_always_even(Problem *problem, int axis) {
    return graph_is_even(&problem->graph, problem->potential, (Mirror){axis, problem->centre[axis]}, NULL, 0);
}

static const Samples *read_state_file(Problem *p, const char *section, const Entry *file) {
    const Entry *dataset = keys_find(&p->keys, section, "dataset");
    DataRequest request = {file->value, dataset ? dataset->value : "/psi", p->dimensions, file->where,
                           p->points};
    const Samples *samples = p->source.loader.load(p->source.loader.context, request);

    for (int index = 0; index < samples->rank; index++) {
        int axis = samples_place(samples, index);
        if (!samples->coordinates[index] && samples->count[index] != p->points[axis])
            fail_at(file->where,
                    "this state has %ld points along %s, the grid has %d, and the file gives no "
                    "coordinates; add a dataset '%s' beside it",
                    samples->count[index], axis_names[axis], p->points[axis], axis_names[axis]);
    }
    read_fact(p, section, "file", keys_stages(section, "file"),
              fingerprint_text(p, samples_signature(samples)));
    return samples;
}

// Its node, or `fallback` if the key is not given. NULL allows any dimension.
static int read_state_expression(Problem *p, const char *section, const char *key, const Dimension *dimension,
                                 int fallback) {
    const Entry *entry = keys_find(&p->keys, section, key);
    if (!entry)
        return fallback;

    Value value = expression_parse(&p->scope, entry->value, entry->where);
    if (dimension)
        value_require(&p->scope, value, *dimension, key, entry->where);
    record_for_states(p, section, key, value.node);
    return value.node;
}

// A state is solved for (V, odd), or read (file), or written out (amplitude). A phase goes with any of those.
static void refuse_rival_keys(const Problem *p, const char *section, bool is_odd) {
    static const char *const rivals[][2] = {
        {"odd", "file"}, {"odd", "amplitude"}, {"V", "file"}, {"V", "amplitude"}, {"amplitude", "file"}};
    for (int r = 0; r < COUNT_OF(rivals); r++) {
        const Entry *first = keys_find(&p->keys, section, rivals[r][0]);
        if (first && keys_find(&p->keys, section, rivals[r][1]) && (is_odd || !text_is(first->key, "odd")))
            fail_at(first->where, "[%s] gives both '%s' and '%s'; remove one", section, rivals[r][0],
                    rivals[r][1]);
    }

    const Entry *dataset = keys_find(&p->keys, section, "dataset");
    if (dataset && !keys_find(&p->keys, section, "file"))
        fail_at(dataset->where, "a dataset needs its file; add 'file = ...' to [%s]", section);
}

static void check_odd_axis(Problem *p, End end) {
    int axis = p->state[end].odd_axis;
    Where where = keys_find(&p->keys, end_names[end], "odd")->where;
    if (axis >= p->dimensions)
        fail_at(where, "the grid has no %s axis; choose one that it has", axis_names[axis]);
    if (p->points[axis] < 4 || !trap_is_even_at(p, p->state[end].potential, axis, end))
        fail_at(where,
                "an odd state needs four points or more along %s, and a trap that is mirror symmetric in it "
                "about the "
                "box's centre at the %s of the ramp; move grid.centre or the trap there, or give the state "
                "as a file",
                axis_names[axis], end == END_INITIAL ? "start" : "end");
}

void trap_read_states(Problem *p) {
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        const char *section = end_names[end];
        StateSpec *state = &p->state[end];
        state->odd_axis =
            read_choice(p, section, "odd", (const char *const[]){"none", "x", "y", "z", NULL}) - 1;
        refuse_rival_keys(p, section, state->odd_axis >= 0);

        state->potential = read_state_expression(p, section, "V", &ENERGY, p->potential);
        state->amplitude = read_state_expression(p, section, "amplitude", NULL, -1);
        state->phase = read_state_expression(p, section, "phase", &DIMENSIONLESS, -1);
        if (state->odd_axis >= 0)
            check_odd_axis(p, end);

        const Entry *file = keys_find(&p->keys, section, "file"),
                    *amplitude = keys_find(&p->keys, section, "amplitude");
        const Entry *cause = file ? file : amplitude ? amplitude : keys_find(&p->keys, section, "phase");
        if (file)
            state->samples = read_state_file(p, section, file);
        if (cause)
            state->where = cause->where;
    }
}

// The key that holds an expression: V, or one of a state.
static Symbol key_of(const Problem *problem, int root) {
    for (End end = END_INITIAL; end <= END_TARGET && root != problem->potential; end++) {
        const StateSpec *state = &problem->state[end];
        const char *key = root == state->potential   ? "V"
                          : root == state->amplitude ? "amplitude"
                          : root == state->phase     ? "phase"
                                                     : NULL;
        if (key)
            return (Symbol){key, {root}, keys_find(&problem->keys, end_names[end], key)->where};
    }
    return *scope_find(&problem->scope, "V");
}

void trap_fail_not_finite(const Problem *problem, int root, const double *variables) {
    Formula formula = formula_open(&problem->graph, root);
    formula_at(&formula, variables);
    int first = 0;
    while (first < formula.count - 1 && isfinite(formula.values[formula.nodes[first]]))
        first++;

    Symbol culprit = key_of(problem, root);
    const char *what =
        text_is(culprit.name, "amplitude") || text_is(culprit.name, "phase") ? "state" : "potential";
    for (int s = problem->scope.count - 1; s >= problem->first_definition; s--)
        if (!isfinite(formula.values[problem->scope.symbols[s].value.node]))
            culprit = problem->scope.symbols[s];

    Arena arena = {0};
    const char *place = arena_format(&arena, "t = %g", variables[VARIABLE_T]);
    for (int axis = 0; axis < problem->dimensions; axis++)
        place = arena_format(&arena, "%s, %s = %g", place, axis_names[axis], variables[axis]);
    for (int c = 0; c < problem->control_count; c++)
        place = arena_format(&arena, "%s, %s = %g", place, problem->controls[c].name,
                             variables[VARIABLE_CONTROL + c]);

    fail_at(culprit.where, "the %s is not finite: %s is %g at %s; %s", what, culprit.name,
            formula.values[culprit.value.node], place,
            problem->graph.nodes[formula.nodes[first]].op == OP_FIELD
                ? "field() is read outside its data there, so supply a wider field or shrink grid.box"
                : "look for a division by zero, the root or logarithm of a negative number, or an overflow, "
                  "which min() can cap");
}
