#include "model/waveform/staircase.h"

#include "base/core/limits.h"
#include "base/core/text.h"
#include "model/waveform/response.h"

#include <string.h>

Staircase staircase_new(Arena *arena, Problem *problem, const char *rate) {
    const double rounding = 1e-6; // of a sample
    Where where = {"--rate", 0};
    Scope scope = problem->physics->scope;
    scope.graph = problem->graph;
    Value value = expression_parse(&scope, text_decode(arena, rate, strlen(rate), "--rate"), where);
    if (!dimension_is(value.dimension, DIMENSIONLESS))
        value_require(&scope, value, FREQUENCY, "the rate", where);

    double per_second =
        graph_is_constant(problem->graph, value.node) ? problem->graph->nodes[value.node].value : 0;
    double samples = per_second * problem->physics->duration;
    if (!(samples >= 1 - rounding && samples <= 0.1 * MAX_STEPS))
        fail_at(where, "this gives %g samples in the ramp; choose a rate that gives from 1 to %g", samples,
                0.1 * MAX_STEPS);
    return (Staircase){per_second, lrint(ceil(samples - rounding)) + 1,
                       ARENA_NEW(arena, double *, problem->physics->control_count)};
}

// Between two times, which count samples.
static double mean_between(const double *values, long count, double from, double to) {
    double sum = 0;
    for (long k = (long)fmin(from, (double)count - 1); (double)k < to && k < count; k++)
        sum += values[k] * ((k == count - 1 ? to : fmin((double)k + 1, to)) - fmax((double)k, from));
    return sum / (to - from);
}

// Each node takes the mean over its own cell. That keeps the area, so the error is of second order in the
// step.
static void put_on_nodes(const Staircase *staircase, const double *values, double step, long steps,
                         double before, double *row) {
    double cell = step * staircase->rate;
    for (long n = 0; n <= steps; n++)
        row[n] = mean_between(values, staircase->count, fmax((double)n - 0.5, 0) * cell,
                              fmin((double)n + 0.5, (double)steps) * cell);

    // The first node must have the value at which the electronics rest. The second makes up for its area.
    row[1] += (row[0] - before) / 2;
    row[0] = before;
}

Ramp staircase_played(const Staircase *staircase, const Problem *problem, const Ramp *ideal) {
    long steps = problem->run_steps + problem->hold_steps;
    Ramp commanded = ramp_of_steps(problem->physics, steps);
    for (int c = 0; c < commanded.controls; c++) {
        const double *in = ramp_row(ideal, c);
        double *row = ramp_row(&commanded, c);
        for (long n = 0; n <= steps; n++)
            row[n] = in[n < ideal->steps ? n : ideal->steps];
        if (staircase->values[c])
            put_on_nodes(staircase, staircase->values[c], problem->step, steps, in[0], row);
    }

    Ramp played = response_through(problem, &commanded, steps);
    ramp_free(&commanded);
    return played;
}
