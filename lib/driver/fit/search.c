// Oscillating data have a minimum for each number of turns that the model may slip. The earliest shots allow
// few turns, so they are fitted first, and the record is lengthened in stages.
#include "driver/fit/search.h"

#include "base/core/limits.h"
#include "base/core/vector.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_qrng.h>
#include <stdlib.h>

// While the minimum is only being located, a fall by this part of chi^2's own scatter is not worth another
// step.
static const double ROUGH_TOLERANCE = 0.3;

bool chi2_is_plausible(double chi2, long freedom) {
    return freedom < 1 || gsl_cdf_chisq_Q(chi2, (double)freedom) > LEAST_LIKELY;
}

// The measurements up to a time, and at least `least` of them with those of the same time.
static long stage_until(const LeastSquares *squares, double time, long least) {
    const Measurement *m = squares->measurements;
    long used = least < squares->count ? least : squares->count;
    while (used < squares->count && m[used].time <= fmax(time, m[used - 1].time))
        used++;
    return used;
}

// Shots at one time show nothing of a frequency, so it is the times that are counted.
static long first_stage(const LeastSquares *squares) {
    long used = 0;
    for (int times = 0; times < 2 * squares->keys + 2; times++)
        used = stage_until(squares, 0, used + 1);
    return used;
}

static double descend_in_stages(LeastSquares *squares, double *offsets) {
    const double growth = 2.5; // of the record's length, from its first shot
    double first = squares->measurements[0].time;
    for (squares->used = first_stage(squares);;) {
        double sum =
            least_squares_minimize(squares, offsets, ROUGH_TOLERANCE * sqrt(2 * (double)squares->used));
        if (squares->used == squares->count)
            return sum;
        double length = squares->measurements[squares->used - 1].time - first;
        squares->used = stage_until(squares, first + growth * length, squares->used + 1);
    }
}

// Points that fill the ranges evenly, each with its chi^2 for the first stage.
typedef struct {
    long count;
    double *offsets, *chi2;
} Survey;

static Survey survey_of(Arena *arena, LeastSquares *squares) {
    enum { POINTS_FOR_EACH_KEY = 32 };
    long keys = squares->keys, size = shot_model_size(squares->model), count = POINTS_FOR_EACH_KEY * keys;
    Survey survey = {count, ARENA_NEW(arena, double, (count * keys)), ARENA_NEW(arena, double, count)};
    gsl_qrng *sobol = gsl_qrng_alloc(gsl_qrng_sobol, keys);
    if (!sobol)
        fail_run("out of memory for the least squares; use fewer shots");
    for (long p = 0; p < count; p++)
        gsl_qrng_get(sobol, survey.offsets + p * keys);
    gsl_qrng_free(sobol);
    for (long i = 0; i < count * keys; i++)
        survey.offsets[i] = 2 * survey.offsets[i] - 1;

    double *values = ARENA_NEW(arena, double, (count * size));
    squares->used = first_stage(squares);
    least_squares_evaluate(squares, survey.offsets, count, ON_PLAN, values);
    for (long p = 0; p < count; p++)
        survey.chi2[p] = least_squares_chi2(squares, values + p * size);
    return survey;
}

// Takes the best point that is left. False if there is none.
static bool take_start(const Survey *survey, long keys, double *offsets) {
    long best = 0;
    for (long p = 0; p < survey->count; p++)
        best = survey->chi2[p] < survey->chi2[best] ? p : best;
    bool is_left = isfinite(survey->chi2[best]);
    vector_copy(keys, offsets, survey->offsets + best * keys);
    survey->chi2[best] = INFINITY;
    return is_left;
}

// Further starts are tried until the model describes the data, or until so many have found the same lowest
// sum.
enum { MAX_STARTS = 24, ENOUGH_REPEATS = 6 };

int search_minimum(LeastSquares *squares, double *offsets) {
    const double same_sum = 0.02; // relatively
    double lowest = descend_in_stages(squares, offsets), other[MAX_UNCERTAIN_KEYS];
    if (chi2_is_plausible(lowest, squares->count))
        return 1;

    Arena arena = {0};
    Survey survey = survey_of(&arena, squares);
    int starts = 1;
    for (int repeats = 1;
         starts < MAX_STARTS && repeats < ENOUGH_REPEATS && !chi2_is_plausible(lowest, squares->count) &&
         take_start(&survey, squares->keys, other);
         starts++) {
        double sum = descend_in_stages(squares, other);
        repeats = sum < (1 - same_sum) * lowest ? 1 : repeats + (sum < (1 + same_sum) * lowest);
        if (sum < lowest) {
            lowest = sum;
            vector_copy(squares->keys, offsets, other);
        }
    }

    squares->used = squares->count;
    arena_free(&arena);
    return starts;
}
