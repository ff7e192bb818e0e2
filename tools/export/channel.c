#include "channel.h"

#include "base/core/bisection.h"
#include "base/core/text.h"

#include <stdlib.h>
#include <string.h>

static const Where OPTION = {"--channel", 0};

static int control_in(const Problem *problem, const Formula *formula) {
    const Physics *physics = problem->physics;
    int control = -1;
    for (int i = 0; i < formula->count; i++) {
        const Node *node = &problem->graph->nodes[formula->nodes[i]];
        if (node->op != OP_VARIABLE || node->variable == VARIABLE_T)
            continue;
        if (node->variable < VARIABLE_T)
            fail_at(OPTION, "it depends on position; write it with a control, t and constants");
        if (control >= 0)
            fail_at(OPTION, "it depends on both %s and %s; export one control at a time",
                    physics->controls[control].name,
                    physics->controls[node->variable - VARIABLE_CONTROL].name);
        control = node->variable - VARIABLE_CONTROL;
    }

    if (control < 0)
        fail_at(OPTION, "it depends on no control; use a name of [controls]");
    return control;
}

Channel channel_open(Arena *arena, Problem *problem, const char *text) {
    char *name = text_decode(arena, text, strlen(text), OPTION.file), *equals = strchr(name, '=');
    if (equals)
        *equals = '\0';
    name = text_trim(name);
    if (!equals || !*name || name[name_length(name)])
        fail_at(OPTION, "it needs a name of letters, digits and _, and an expression, as in 'volts = 2.5*a'");

    Scope scope = problem->physics->scope;
    scope.graph = problem->graph;
    Value value = expression_parse(&scope, equals + 1, OPTION);
    Channel channel = {name, .dimension = value.dimension,
                       .formula = formula_open(problem->graph, value.node),
                       .variables = physics_end_variables(problem->physics, END_INITIAL)};
    channel.control = control_in(problem, &channel.formula);
    memcpy(channel.turning_points, problem->physics->controls[channel.control].end, 2 * sizeof(double));
    return channel;
}

void channel_close(Channel *channel) {
    formula_close(&channel->formula);
    free(channel->variables);
}

double channel_at(const Channel *channel, double t, double control) {
    channel->variables[VARIABLE_T] = t;
    channel->variables[VARIABLE_CONTROL + channel->control] = control;
    return formula_at(&channel->formula, channel->variables);
}

double channel_inverse(const Channel *channel, double t, double output, double near) {
    enum { WIDENINGS = 50, HALVINGS = 50 };
    const double first_reach = 1e-9, rounding = 1e-12;
    double excess = channel_at(channel, t, near) - output;
    if (excess == 0)
        return near;

    for (int k = 0; k < 2 * WIDENINGS; k++) {
        double far = near + ldexp(k % 2 ? -first_reach : first_reach, k / 2) * fmax(fabs(near), 1);
        if (!((channel_at(channel, t, far) - output) / excess <= 0))
            continue;

        Bisection between = {near, far};
        for (int halving = 0; halving < HALVINGS; halving++)
            bisection_halve(&between,
                            (channel_at(channel, t, bisection_middle(between)) - output) / excess > 0);
        return bisection_middle(between);
    }

    // At a turning point, as of a^2 at 0, the sign does not change.
    for (int k = 0; k < COUNT_OF(channel->turning_points); k++)
        if (fabs(channel_at(channel, t, channel->turning_points[k]) - output) <= rounding * fabs(output))
            return channel->turning_points[k];
    return NAN;
}
