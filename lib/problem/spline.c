#include "problem/spline.h"

#include "problem/signature.h"
#include "problem/spline_eval.h"

#include <stdlib.h>
#include <string.h>

// The three-point formula at an end, limited so that it keeps the shape.
static double end_slope(double h0, double h1, double secant0, double secant1) {
    double slope = ((2 * h0 + h1) * secant0 - h0 * secant1) / (h0 + h1);
    if (slope * secant0 <= 0)
        return 0;
    return secant0 * secant1 <= 0 && fabs(slope) > 3 * fabs(secant0) ? 3 * secant0 : slope;
}

Spline spline_pchip(Arena *arena, const double *knots, const double *values, int n) {
    Spline spline = {ARENA_NEW(arena, double, 1 + 3 * n), 1 + 3 * n};
    spline.signature = numbers_signature(numbers_signature(0, knots, n), values, n);
    spline.data[0] = n;
    memcpy(spline.data + 1, knots, n * sizeof *knots);
    memcpy(spline.data + 1 + n, values, n * sizeof *values);
    double *slopes = spline.data + 1 + 2 * n;
    slopes[0] = slopes[1] = (values[1] - values[0]) / (knots[1] - knots[0]);
    for (int k = 1; k < n - 1; k++) {
        double before = knots[k] - knots[k - 1], after = knots[k + 1] - knots[k];
        double left = (values[k] - values[k - 1]) / before, right = (values[k + 1] - values[k]) / after;
        double w_left = 2 * after + before, w_right = after + 2 * before;
        slopes[k] = left * right > 0 ? (w_left + w_right) / (w_left / left + w_right / right) : 0;
        if (k == 1)
            slopes[0] = end_slope(before, after, left, right);
        if (k == n - 2)
            slopes[n - 1] = end_slope(after, before, right, left);
    }
    return spline;
}

long samples_size(const Samples *samples) {
    long size = 1;
    for (int axis = 0; axis < samples->rank; axis++)
        size *= samples->count[axis];
    return size;
}

uint64_t samples_signature(const Samples *samples) {
    uint64_t signature = numbers_signature(0, samples->values, samples_size(samples) << samples->is_complex);
    for (int index = 0; index < samples->rank; index++) {
        signature += (uint64_t)samples_place(samples, index) << 2 * index;
        if (samples->coordinates[index])
            signature = numbers_signature(signature, samples->coordinates[index], samples->count[index]);
    }
    return signature;
}

int samples_place(const Samples *samples, int index) {
    int place = 0;
    for (int other = 0; other < samples->rank; other++)
        place += samples->axis[other] < samples->axis[index];
    return place;
}

enum { REACH = 3, BAND = 2 * REACH + 1 };

// The collocation matrix is totally positive, so LU needs no pivoting (de Boor and Pinkus, 1977).
static double *factor_collocation(const double *x, const double *knots, long n) {
    double(*band)[BAND] = memory_new(n, sizeof *band);
    for (long i = 0; i < n; i++) {
        double basis[4];
        long first = bspline_basis(knots, (int)n, x[i], 0, basis);
        for (int k = 0; k < 4; k++)
            band[i][first + k - i + REACH] = basis[k];
    }
    for (long i = 0; i < n; i++)
        for (int below = 1; below <= REACH && i + below < n; below++) {
            double factor = band[i + below][REACH - below] /= band[i][REACH];
            for (int k = 1; k <= REACH; k++)
                band[i + below][REACH - below + k] -= factor * band[i][REACH + k];
        }
    return band[0];
}

static void solve_line(const double *band, long n, double *line, long stride) {
    for (long i = 0; i < n; i++)
        for (int k = 1; k <= REACH && k <= i; k++)
            line[i * stride] -= band[i * BAND + REACH - k] * line[(i - k) * stride];
    for (long i = n - 1; i >= 0; i--) {
        for (int k = 1; k <= REACH && i + k < n; k++)
            line[i * stride] -= band[i * BAND + REACH + k] * line[(i + k) * stride];
        line[i * stride] /= band[i * BAND + REACH];
    }
}

Spline spline_field(Arena *arena, const Samples *samples, int part) {
    long n[3], size = samples_size(samples), header = 3;
    for (int axis = 0; axis < 3; axis++) {
        n[axis] = axis < samples->rank ? samples->count[axis] : 1;
        header += n[axis] + 6;
    }
    Spline spline = {ARENA_NEW(arena, double, header + size), header + size, samples_signature(samples)};
    double *coefficients = spline.data + header, *range = spline.data + 3;
    for (long i = 0; i < size; i++)
        coefficients[i] = samples->values[samples->is_complex ? 2 * i + part : i];
    long stride = size;
    for (int axis = 0; axis < 3; range += n[axis++] + 6) {
        long count = n[axis];
        spline.data[axis] = (double)count;
        if (axis >= samples->rank)
            continue;
        const double *x = samples->coordinates[axis];
        double *knots = range + 2;
        range[0] = x[0] - 1.001 * (x[1] - x[0]);
        range[1] = x[count - 1] + 1.001 * (x[count - 1] - x[count - 2]);
        for (long k = 0; k < count + 4; k++)
            knots[k] = x[k < 4 ? 0 : k >= count ? count - 1 : k - 2];
        double *band = factor_collocation(x, knots, count);
        stride /= count;
        for (long block = 0; block < size; block += count * stride)
            for (long line = 0; line < stride; line++)
                solve_line(band, count, coefficients + block + line, stride);
        free(band);
    }
    return spline;
}
