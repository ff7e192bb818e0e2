#include "ramp/ramp.h"

#include "core/allowance.h"
#include "core/random.h"

#include <stdlib.h>
#include <string.h>

Ramp ramp_new(const Problem *problem) {
    problem_require_time(problem);
    Ramp ramp = {problem->control_count, problem->steps, NULL};
    memory_require(8.0 * 8 * (double)ramp_size(&ramp), "a control with so many steps",
                   "use a longer grid.step");
    ramp.values = NEW(double, ramp_size(&ramp));
    return ramp;
}

void ramp_free(Ramp *ramp) {
    free(ramp->values);
    ramp->values = NULL;
}

long ramp_size(const Ramp *ramp) {
    return ramp->controls * (ramp->steps + 1);
}

double *ramp_row(const Ramp *ramp, int control) {
    return ramp->values + control * (ramp->steps + 1);
}

// The slowest sines, with random amplitudes up to scatter / k: the same curve on every rung.
void ramp_scatter(Ramp *ramp, const Problem *problem) {
    enum { SINES = 5 };
    if (problem->optimize.seed)
        for (int c = 0; c < ramp->controls; c++) {
            uint64_t state = hash_pair(problem->optimize.seed, c);
            random_sines(&state, SINES, problem->optimize.scatter, ramp->steps, ramp_row(ramp, c));
        }
}

Ramp ramp_first_guess(const Problem *problem) {
    Ramp ramp = ramp_new(problem);
    double *values = NEW(double, problem->graph->count), variables[VARIABLE_CONTROL] = {0};
    for (int c = 0; c < ramp.controls; c++) {
        const ControlSpec *control = &problem->controls[c];
        int count, *nodes = graph_needed(problem->graph, &control->guess, 1, &count);
        double *row = ramp_row(&ramp, c);
        for (long n = 1; n < ramp.steps; n++) {
            variables[VARIABLE_T] = (double)n * problem->step;
            graph_evaluate(problem->graph, nodes, count, variables, values);
            row[n] = values[control->guess];
            if (!isfinite(row[n]))
                fail_at(control->where, "the first guess is not finite at t = %g; mend it",
                        variables[VARIABLE_T]);
        }
        free(nodes);
    }

    free(values);
    ramp_scatter(&ramp, problem);
    ramp_confine(&ramp, problem);
    return ramp;
}

bool ramp_is_first_guess(const Ramp *ramp, const Problem *problem) {
    Ramp guess = ramp_first_guess(problem);
    bool same = guess.steps == ramp->steps &&
                memcmp(guess.values, ramp->values, ramp_size(&guess) * sizeof(double)) == 0;
    ramp_free(&guess);
    return same;
}

double ramp_confine(Ramp *ramp, const Problem *problem) {
    double largest = 0;
    for (int c = 0; c < ramp->controls; c++) {
        const ControlSpec *control = &problem->controls[c];
        double *row = ramp_row(ramp, c);
        row[0] = control->end[END_INITIAL];
        row[ramp->steps] = control->end[END_TARGET];
        for (long n = 1; n < ramp->steps; n++) {
            double inside = fmin(fmax(row[n], control->lowest), control->highest);
            largest = fmax(largest, fabs(inside - row[n]));
            row[n] = inside;
        }
    }
    return largest;
}

void ramp_variables(const Ramp *ramp, const Problem *problem, double node, double *variables) {
    node = fmin(node, (double)ramp->steps);
    long before = (long)node, after = (long)ceil(node);
    variables[VARIABLE_T] = node / (double)ramp->steps * problem->duration;
    for (int c = 0; c < ramp->controls; c++) {
        const double *row = ramp_row(ramp, c);
        variables[VARIABLE_CONTROL + c] = row[before] + (node - (double)before) * (row[after] - row[before]);
    }
}
