#include "problem/ramp.h"

#include "core/random.h"

#include <lapacke.h>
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
    for (int c = 0; c < ramp->controls && problem->optimize.seed; c++) {
        uint64_t state = hash_pair(problem->optimize.seed, c);
        random_sines(&state, SINES, problem->optimize.scatter, ramp->steps, ramp_row(ramp, c));
    }
}

Ramp ramp_first_guess(const Problem *problem) {
    Ramp ramp = ramp_new(problem);
    double *values = NEW(double, problem->graph.count), variables[VARIABLE_CONTROL] = {0};
    for (int c = 0; c < ramp.controls; c++) {
        const ControlSpec *control = &problem->controls[c];
        int count, *nodes = graph_needed(&problem->graph, &control->guess, 1, &count);
        double *row = ramp_row(&ramp, c);
        for (long n = 1; n < ramp.steps; n++) {
            variables[VARIABLE_T] = (double)n * problem->step;
            graph_evaluate(&problem->graph, nodes, count, variables, values);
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

void resample(const double *t, const double *value, long count, double duration, long n, double *out) {
    long k = 0;
    for (long i = 0; i <= n; i++) {
        double share;
        if (t) {
            double time = duration * (double)i / (double)n;
            while (k < count - 2 && t[k + 1] <= time)
                k++;
            share = (time - t[k]) / (t[k + 1] - t[k]);
        } else {
            k = i < n ? i * (count - 1) / n : count - 2;
            share = (double)(i * (count - 1) - k * n) / (double)n;
        }
        // Times that differ by rounding alone are the same node.
        out[i] = share < 1e-9       ? value[k]
                 : share > 1 - 1e-9 ? value[k + 1]
                                    : value[k] + share * (value[k + 1] - value[k]);
    }
}

void resample_averaging(const double *t, const double *value, long count, double duration, long n,
                        double *out) {
    double step = duration / (double)n;
    memset(out, 0, (n + 1) * sizeof *out);

    // out_i = the integral of the curve times the hat of node i, in steps, piece by piece between the points
    // of both.
    for (long k = 0; k + 1 < count; k++) {
        double slope = (value[k + 1] - value[k]) / (t[k + 1] - t[k]) * step, origin = t[k] / step;
        double from = k == 0 ? 0 : fmax(origin, 0),
               end = k + 2 == count ? (double)n : fmin(t[k + 1] / step, (double)n);
        while (from < end) {
            double node = floor(from), to = fmin(end, node + 1), middle = (from + to) / 2, width = to - from;
            double mean = value[k] + slope * (middle - origin);
            double upper = width * (mean * (middle - node) + slope * width * width / 12);
            out[(long)node] += width * mean - upper;
            out[(long)node + 1] += upper;
            from = to;
        }
    }

    // The hats overlap as (1, 4, 1) / 6.
    double *diagonal = NEW(double, 2 * n + 1), *beside = diagonal + n + 1;
    for (long i = 0; i < n; i++) {
        diagonal[i] += 1.0 / 3;
        diagonal[i + 1] += 1.0 / 3;
        beside[i] = 1.0 / 6;
    }
    if (LAPACKE_dptsv_work(LAPACK_COL_MAJOR, (lapack_int)n + 1, 1, diagonal, beside, out,
                           (lapack_int)n + 1) != 0)
        fail_run("LAPACK could not average the table");
    free(diagonal);
}
