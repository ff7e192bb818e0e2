#include "maths/bessel/hankel.h"

#include "base/core/constants.h"
#include "base/core/vector.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

// GSL aborts on an error unless it is told to return a status.
__attribute__((constructor)) static void let_gsl_return(void) {
    gsl_set_error_handler_off();
}

double bessel_zero(int order, int index) {
    gsl_sf_result zero;
    int status = order == 0 ? gsl_sf_bessel_zero_J0_e(index + 1, &zero)
                            : gsl_sf_bessel_zero_Jnu_e(order, index + 1, &zero);
    if (status != GSL_SUCCESS)
        fail_run("GSL finds no zero of the Bessel function of order %d (%s); set grid.symmetry = mirror",
                 order, gsl_strerror(status));
    return zero.val;
}

double *disc_modes(Arena *arena, int order, int modes, const double *radii, int radius_count) {
    double *out = ARENA_NEW(arena, double, ((long)radius_count * modes));
    for (int k = 0; k < modes; k++) {
        double zero = bessel_zero(order, k), scale = 1 / (sqrt(PI) * fabs(jn(order + 1, zero)));
        for (long i = 0; i < radius_count; i++)
            out[i * modes + k] = scale * jn(order, zero * radii[i]);
    }
    return out;
}

DiscRule disc_gauss_rule(Arena *arena, int count) {
    DiscRule rule = {count, ARENA_NEW(arena, double, count), ARENA_NEW(arena, double, count)};
    gsl_integration_glfixed_table *table = gsl_integration_glfixed_table_alloc(count);
    for (int i = 0; i < count; i++) {
        if (!table ||
            gsl_integration_glfixed_point(0, 1, i, &rule.radius[i], &rule.area[i], table) != GSL_SUCCESS)
            fail_run("GSL has no Gauss rule of %d points; set grid.symmetry = mirror", count);
        rule.area[i] *= 2 * PI * rule.radius[i];
    }
    gsl_integration_glfixed_table_free(table);
    return rule;
}

// Replaces nearly orthonormal columns by the nearest ones that are exactly so, which is the polar factor. The
// iteration of Newton and Schulz, B <- B (3 - B^T B) / 2, squares the error each time.
static void make_orthonormal(double *matrix, long rows, long columns) {
    enum { MAX_ITERATIONS = 30 };
    const double last_error = 1e-9; // one more iteration leaves only rounding
    double *excess = NEW(double, (columns * columns)), *row = NEW(double, columns), error = INFINITY;
    for (int iteration = 0; iteration < MAX_ITERATIONS && error > last_error; iteration++) {
        for (long k = 0; k < columns * columns; k++)
            excess[k] = k % (columns + 1) ? 0 : -1;
        for (long i = 0; i < rows; i++)
            for (long k = 0; k < columns; k++)
                vector_add(columns, excess + k * columns, matrix[i * columns + k], matrix + i * columns);
        error = vector_largest(columns * columns, excess);

        for (long i = 0; i < rows; i++) {
            memcpy(row, matrix + i * columns, columns * sizeof *row);
            for (long k = 0; k < columns; k++)
                vector_add(columns, matrix + i * columns, -row[k] / 2, excess + k * columns);
        }
    }
    free(row);
    free(excess);
}

int hankel_mode_count(const Hankel *hankel, int order) {
    int count = hankel->points.count - (order + 1) / 2;
    return count > 0 ? count : 0;
}

double *hankel_modes(Arena *arena, const Hankel *hankel, int order) {
    DiscRule points = hankel->points;
    int modes = hankel_mode_count(hankel, order);
    double *matrix = disc_modes(arena, order, modes, points.radius, points.count);
    for (long i = 0; i < points.count; i++)
        vector_scale(modes, matrix + i * modes, sqrt(points.area[i]), matrix + i * modes);
    make_orthonormal(matrix, points.count, modes);
    return matrix;
}

Hankel hankel_new(Arena *arena, int count) {
    Hankel hankel = {{count, ARENA_NEW(arena, double, count), ARENA_NEW(arena, double, count)},
                     ARENA_NEW(arena, double, count + 1)};
    for (int k = 0; k <= count; k++)
        hankel.wave_number[k] = bessel_zero(0, k);

    double limit = hankel.wave_number[count];
    for (int i = 0; i < count; i++) {
        hankel.points.radius[i] = hankel.wave_number[i] / limit;
        hankel.points.area[i] = 4 * PI / pow(limit * j1(hankel.wave_number[i]), 2);
    }

    hankel.matrix = hankel_modes(arena, &hankel, 0);
    return hankel;
}

// Whatever is no mode of that order gets the limit of the wave numbers.
double *hankel_laplacian(Arena *arena, const Hankel *hankel, int order) {
    int count = hankel->points.count, modes = hankel_mode_count(hankel, order);
    const double *basis = hankel_modes(arena, hankel, order);
    double *laplacian = ARENA_NEW(arena, double, ((long)count * count)),
           highest = pow(hankel->wave_number[count], 2);
    for (long i = 0; i < count; i++)
        laplacian[i * count + i] = highest;

    for (int k = 0; k < modes; k++) {
        double below = highest - pow(bessel_zero(order, k), 2);
        for (long i = 0; i < count; i++)
            for (long j = 0; j < count; j++)
                laplacian[i * count + j] -= below * basis[i * modes + k] * basis[j * modes + k];
    }
    return laplacian;
}
