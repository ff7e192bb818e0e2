// A parameter may be a knot of pchip(), whose slopes are fixed when it is parsed. So the formulas are parsed
// anew for each set of values, and their derivatives are central differences, which cost no run.
#include "model/waveform/parametrized.h"

#include "base/core/vector.h"
#include "base/system/memory_limit.h"
#include "model/problem/guess.h"

#include <float.h>
#include <lapacke.h>
#include <stdlib.h>
#include <string.h>

// The step of those central differences, over the parameter's scale. It leaves an error of about 1e-10.
static const double NUDGE = 2e-6;

static bool sample_guesses(const Problem *problem, const double *values, Graph *graph, Ramp *ramp) {
    Scope scope = guess_scope(problem->physics, graph, values);
    for (int c = 0; c < ramp->controls; c++) {
        const ControlSpec *control = &problem->physics->controls[c];
        if (ramp_sample(ramp, problem, c, graph,
                        expression_parse(&scope, control->text, control->where).node) >= 0)
            return false;
        for (double *value = ramp_row(ramp, c); value <= ramp_row(ramp, c) + ramp->steps; value++)
            *value = fmin(fmax(*value, control->lowest), control->highest);
    }
    return true;
}

bool parametrized_ramp(const Problem *problem, const double *values, Ramp *ramp) {
    Arena *arena = NEW(Arena, 1);
    jmp_buf refused, *volatile outer = fail_set_jump(NULL);
    volatile bool is_made = false;
    if (!setjmp(refused)) {
        fail_set_jump(&refused);
        is_made = sample_guesses(problem, values, &(Graph){arena}, ramp);
    }

    fail_set_jump(outer);
    arena_free(arena);
    free(arena);
    return is_made;
}

// Where one side gives no ramp, the difference is to the other.
void parametrized_slope(const Problem *problem, const double *values, int parameter, double scale,
                        Ramp *slope) {
    Ramp below = ramp_new(problem), *sides[2] = {&below, slope};
    double *nudged = memcpy(NEW(double, problem->physics->parameter_count), values,
                            problem->physics->parameter_count * sizeof *values),
           at[2];
    for (int side = 0; side < 2; side++) {
        nudged[parameter] = values[parameter] + (side ? NUDGE : -NUDGE) * scale;
        bool is_made = parametrized_ramp(problem, nudged, sides[side]);
        at[side] = is_made ? nudged[parameter] : values[parameter];
        if (!is_made)
            parametrized_ramp(problem, values, sides[side]);
    }

    vector_add(ramp_size(slope), slope->values, -1, below.values);
    vector_scale(ramp_size(slope), slope->values, 1 / (at[1] - at[0]), slope->values);
    free(nudged);
    ramp_free(&below);
}

static void require_fixed_ends(const Physics *physics, const Parameter *parameter, const Ramp *slope,
                               double scale) {
    const double rounding = 1e-7; // well above the error of the differences
    for (int c = 0; c < slope->controls; c++)
        for (End end = END_INITIAL; end <= END_TARGET; end++)
            if (fabs(ramp_row(slope, c)[end * slope->steps]) * scale > rounding &&
                !(end == END_TARGET && physics->controls[c].is_free))
                fail_at(parameter->where,
                        "%s moves the %s of the control %s, which is fixed; make its term vanish there%s",
                        parameter->name, end == END_INITIAL ? "start" : "end", physics->controls[c].name,
                        end == END_INITIAL ? "" : ", or name the control in optimize.free_end");
}

// A parameter that is 0, and has no effect yet, is scaled by its bounds or by the duration.
double parametrized_scale(const Problem *problem, int k) {
    const double max_over_size = 10; // limits the scale of a parameter whose effect is weak
    const double no_effect = 1e-8;   // a smaller change of the ramp is the error of the differences
    const Physics *physics = problem->physics;
    const Parameter *parameter = &physics->parameters[k];
    double range = parameter->highest - parameter->lowest;
    double size = isfinite(range) && range > 0 ? range
                  : parameter->value != 0      ? fabs(parameter->value)
                                               : pow(physics->duration, parameter->dimension.power[BASE_S]);

    double *values = parametrized_own_values(physics);
    Ramp slope = ramp_new(problem);
    parametrized_slope(problem, values, k, size, &slope);
    double steepest = vector_largest(ramp_size(&slope), slope.values);
    double scale = steepest * size < no_effect ? size
                   : parameter->value == 0
                       ? 1 / steepest
                       : fmin(1 / steepest, fmax(max_over_size * size,
                                                 !dimension_is(parameter->dimension, DIMENSIONLESS) ? 0 : 1));
    require_fixed_ends(physics, parameter, &slope, scale);

    ramp_free(&slope);
    free(values);
    return scale;
}

double *parametrized_own_values(const Physics *physics) {
    double *values = NEW(double, physics->parameter_count);
    for (int k = 0; k < physics->parameter_count; k++)
        values[k] = physics->parameters[k].value;
    return values;
}

// The same problem and number of steps, for the formulas alone.
static Problem with_duration(Arena *arena, const Problem *problem, double duration) {
    Problem view = *problem;
    problem_vary_physics(&view, arena)->duration = duration;
    view.step = duration / (double)view.grid.steps;
    return view;
}

static void scale_values(int count, double *scaled, const double *values, double stretch,
                         const double *powers) {
    for (int k = 0; k < count; k++)
        scaled[k] = values[k] * pow(stretch, powers[k]);
}

// How the ramp changes on its nodes if the duration is multiplied by `stretch`, and each value by its power
// of that. Returns the largest change over the ramp's size; infinite if there is no such ramp.
static double stretch_change(const Problem *problem, const double *values, double stretch,
                             const double *powers, Ramp *change) {
    const Physics *physics = problem->physics;
    Arena arena = {0};
    Problem stretched = with_duration(&arena, problem, stretch * physics->duration);
    double *scaled = NEW(double, physics->parameter_count), largest = INFINITY;
    scale_values(physics->parameter_count, scaled, values, stretch, powers);

    Ramp ramp = ramp_new(problem);
    long size = ramp_size(&ramp);
    if (parametrized_ramp(problem, values, &ramp) && parametrized_ramp(&stretched, scaled, change)) {
        vector_add(size, change->values, -1, ramp.values);
        largest = vector_largest(size, change->values) / fmax(vector_largest(size, ramp.values), DBL_MIN);
    }
    ramp_free(&ramp);
    free(scaled);
    arena_free(&arena);
    return largest;
}

// A unit does not say how a parameter goes with time: a frequency may be a depth, and natural units have
// none. So the powers are fitted, as those that undo a small stretch, and rounded to halves.
static void fit_powers(const Problem *problem, const double *values, double *powers) {
    const double small_stretch = 1e-5;      // in which the ramp is linear
    const double min_singular_value = 1e-6; // relative; weaker combinations of the parameters are ignored
    int count = problem->physics->parameter_count;
    Ramp ramp = ramp_new(problem);
    long size = ramp_size(&ramp), rows = size > count ? size : count;
    memory_require(8.0 * (double)size * count, "--stretch", "use a longer grid.step, or fewer [parameters]");
    double *slopes = NEW(double, (size * count)), *correction = NEW(double, rows);
    lapack_int *pivots = NEW(lapack_int, count), rank;

    for (int k = 0; k < count; k++)
        if (values[k] != 0) {
            parametrized_slope(problem, values, k, fabs(values[k]), &ramp);
            vector_scale(size, slopes + k * size, values[k], ramp.values);
        }

    if (isfinite(stretch_change(problem, values, 1 + small_stretch, powers, &ramp))) {
        vector_scale(size, correction, -1 / small_stretch, ramp.values);
        if (LAPACKE_dgelsy(LAPACK_COL_MAJOR, (lapack_int)size, count, 1, slopes, (lapack_int)size, correction,
                           (lapack_int)rows, pivots, min_singular_value, &rank) == 0)
            for (int k = 0; k < count; k++)
                powers[k] += rint(2 * correction[k]) / 2;
    }

    free(pivots);
    free(correction);
    free(slopes);
    ramp_free(&ramp);
}

static void powers_of_units(const Physics *physics, double *powers) {
    for (int k = 0; k < physics->parameter_count; k++) {
        Dimension dimension = physics->parameters[k].dimension;
        double power = dimension.power[BASE_S];
        powers[k] = dimension_is(dimension_product(dimension, TIME, -power), DIMENSIONLESS) ? power : 0;
    }
}

bool parametrized_stretch(const Problem *problem, double before, double *values) {
    const double rounding = 1e-9; // of the ramp's size
    const Physics *physics = problem->physics;
    Arena arena = {0};
    Problem old = with_duration(&arena, problem, before);
    double stretch = physics->duration / before, *powers = NEW(double, physics->parameter_count);
    Ramp change = ramp_new(problem);

    powers_of_units(physics, powers);
    bool is_same = stretch_change(&old, values, stretch, powers, &change) <= rounding;
    if (!is_same) {
        fit_powers(&old, values, powers);
        is_same = stretch_change(&old, values, stretch, powers, &change) <= rounding;
    }
    if (!is_same)
        powers_of_units(physics, powers);

    scale_values(physics->parameter_count, values, values, stretch, powers);
    ramp_free(&change);
    free(powers);
    arena_free(&arena);
    return is_same;
}
