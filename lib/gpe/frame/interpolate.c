// Axis by axis, phi's Fourier series is summed on the other frame's points, by Bluestein's convolution, and
// gets the difference of the two frames' phases. That is done on finer points, so that Fourier modes which
// the other grid cannot hold are dropped, and do not alias.
#include "gpe/frame/interpolate.h"

#include "base/core/modulus.h"

#include "base/core/vector.h"

#include <stdlib.h>
#include <string.h>

// The finer points are at most so many times those of the destination, which bounds the work.
enum { MAX_REFINEMENT = 64 };

// The source or the destination, along one axis.
typedef struct {
    const StorageAxis *dim;
    FrameAxis frame;
    double box;
    FoldMap fold_map; // its line is the whole line, folded or not
} Side;

typedef struct {
    Side from, to;
    FourierLine padded, fine;
    double complex *before, *kernel, *after; // the convolution's three chirps
} Interpolator;

static Side side_of(GridInFrame placed, int axis) {
    const StorageAxis *dim = &placed.grid->dim[grid_dim_of(placed.grid, axis)];
    return (Side){dim, placed.frame->axis[axis], dim_length(dim) * placed.frame->axis[axis].scale};
}

static double complex chirp(double per_square, long k) {
    return cexp(I * PI * per_square * (double)k * (double)k);
}

// The series is the sum over k of c_k exp(2 pi i k (start + l stride)), and k l = (k^2 + l^2 - (l - k)^2)/2.
static void make_chirps(Interpolator *c, double start, double stride) {
    long points = c->from.dim->points, half = points / 2, size = c->padded.count;
    c->before = NEW(double complex, points + 1);
    for (long k = -half; k <= half; k++)
        c->before[k + half] = cexp(2 * PI * I * (double)k * start) * chirp(stride, k) / (double)points /
                              (2 * labs(k) == points ? 2 : 1);

    for (long m = -2 * half; m < c->fine.count; m++)
        c->padded.values[(m + size) % size] = chirp(-stride, m + half) / (double)size;
    fourier_forward(&c->padded);
    c->kernel = memcpy(NEW(double complex, size), c->padded.values, size * sizeof *c->kernel);
}

static Interpolator interpolator_new(const Physics *physics, Side from, Side to) {
    double ratio = to.box / from.box, finer = ratio * from.dim->points / to.dim->points;
    long fine = to.dim->points * (long)fmin(ceil(1 + finer), MAX_REFINEMENT), size = 2;
    while (size <= fine + from.dim->points)
        size *= 2;
    Interpolator c = {from, to, fourier_line_new(size), fourier_line_new(fine)};
    c.from.fold_map = fold_map_new(from.dim->points);
    c.to.fold_map = fold_map_new(to.dim->points);

    // Positions are in units of the first box, from its lower edge.
    double start = (to.frame.centre - from.frame.centre) / from.box + (1 - ratio) / 2,
           stride = ratio / (double)fine;
    make_chirps(&c, start, stride);

    double both_bands =
        PI * physics->hbar / physics->mass * (from.dim->points / from.box + to.dim->points / to.box);
    double scale = sqrt(ratio * from.dim->count / to.dim->count) / (double)fine;
    c.after = NEW(double complex, fine);
    for (long l = 0; l < fine; l++) {
        double place = start + (double)l * stride, x = from.frame.centre + (place - 0.5) * from.box;
        double relative_velocity = frame_velocity(&from.frame, x) - frame_velocity(&to.frame, x);
        if (place >= 0 && place < 1 && fabs(relative_velocity) < both_bands)
            c.after[l] =
                scale * chirp(stride, l) *
                cexp(I * (frame_phase(physics, &from.frame, x) - frame_phase(physics, &to.frame, x)));
    }
    return c;
}

static void interpolator_free(Interpolator *c) {
    fold_map_free(&c->from.fold_map);
    fold_map_free(&c->to.fold_map);
    fourier_line_free(&c->padded);
    fourier_line_free(&c->fine);
    free(c->before);
    free(c->kernel);
    free(c->after);
}

// NOLINTBEGIN(clang-analyzer-core.*): it loses the fold maps of an Interpolator that is returned by value
static void interpolate_whole_line(const Interpolator *c) {
    const FourierLine *in = &c->from.fold_map.whole, *out = &c->to.fold_map.whole;
    double complex *padded = c->padded.values, *fine = c->fine.values;
    fourier_forward(in);
    memset(padded, 0, c->padded.count * sizeof *padded);
    for (long half = in->count / 2, k = -half; k <= half; k++)
        padded[k + half] = in->values[(k + in->count) % in->count] * c->before[k + half];

    fourier_forward(&c->padded);
    for (long k = 0; k < c->padded.count; k++)
        padded[k] *= c->kernel[k];
    fourier_backward(&c->padded);
    for (long l = 0; l < c->fine.count; l++)
        fine[l] = padded[l] * c->after[l];

    fourier_forward(&c->fine);
    memset(out->values, 0, out->count * sizeof *out->values);
    for (long k = -out->count / 2; k <= out->count / 2; k++)
        out->values[(k + out->count) % out->count] += fine[(k + c->fine.count) % c->fine.count];
    fourier_backward(out);
}

static void interpolate_line(const Interpolator *c, const double complex *in, double complex *out,
                             long stride) {
    if (dim_is_mirrored(c->from.dim))
        fold_map_unfold(&c->from.fold_map, in, stride);
    else
        for (long j = 0; j < c->from.dim->count; j++)
            c->from.fold_map.whole.values[j] = in[j * stride];

    interpolate_whole_line(c);
    if (dim_is_mirrored(c->to.dim))
        fold_map_fold(&c->to.fold_map, out, stride);
    else
        for (long j = 0; j < c->to.dim->count; j++)
            out[j * stride] = c->to.fold_map.whole.values[j];
}
// NOLINTEND(clang-analyzer-core.*)

// y += a x
static void add_multiple(long count, double *restrict y, double complex a, const double *restrict x) {
    for (long i = 0; i < count; i++) {
        y[2 * i] += creal(a) * x[2 * i] - cimag(a) * x[2 * i + 1];
        y[2 * i + 1] += creal(a) * x[2 * i + 1] + cimag(a) * x[2 * i];
    }
}

// images[j] is what point j of a line of n points becomes on the new line of m points.
static void apply_images(const double complex *images, long n, long m, const double complex *in,
                         double complex *out, long blocks, long stride) {
    for (long block = 0; block < blocks; block++, in += n * stride, out += m * stride)
        for (long j = 0; j < n; j++)
            if (stride == 1)
                add_multiple(m, (double *)out, in[j], (const double *)(images + j * m));
            else
                for (long i = 0; i < m; i++)
                    add_multiple(stride, (double *)(out + i * stride), images[j * m + i],
                                 (const double *)(in + j * stride));
}

// With many more lines than points, the map is quicker as a matrix.
static void interpolate_by_matrix(const Interpolator *c, const double complex *in, double complex *out,
                                  long blocks, long stride) {
    long n = c->from.dim->count, m = c->to.dim->count;
    double complex *images = NEW(double complex, (n * m)), *unit = NEW(double complex, n);
    for (long j = 0; j < n; j++) {
        unit[j] = 1;
        interpolate_line(c, unit, images + j * m, 1);
        unit[j] = 0;
    }

    apply_images(images, n, m, in, out, blocks, stride);
    free(unit);
    free(images);
}

// [Gauss point][radius]: the function that is 1 on one radius of the side and 0 on the others. `reach` is the
// radius of the rule's disc.
static double *radial_shapes(Arena *arena, Side side, DiscRule rule, double reach) {
    long n = side.dim->count;
    double *radii = ARENA_NEW(arena, double, rule.count), part = 2 * reach / side.box;
    vector_scale(rule.count, radii, part, rule.radius);

    const double *modes = disc_modes(arena, 0, (int)n, radii, rule.count);
    double *shapes = ARENA_NEW(arena, double, (rule.count * n));
    for (long i = 0; i < rule.count; i++)
        for (long k = 0; k < n; k++)
            vector_add(n, shapes + i * n, part * modes[i * n + k], side.dim->radial->hankel.matrix + k * n);
    return shapes;
}

// Projects on the new Bessel modes, by Gauss's rule over the disc in which both grids hold the atoms'
// position and velocity.
static void interpolate_radially(const Physics *physics, Side from, Side to, const double complex *in,
                                 double complex *out, long lines) {
    enum { SPARE_POINTS = 16 };
    long n = from.dim->count, m = to.dim->count;
    double both_bands =
        PI * physics->hbar / physics->mass * (from.dim->points / from.box + to.dim->points / to.box);
    double rate = from.frame.rate - to.frame.rate,
           reach = fmin(fmin(from.box, to.box) / 2, both_bands / fabs(rate));

    Arena arena = {0};
    DiscRule rule = disc_gauss_rule(&arena, (int)(2 * (n + m)) + SPARE_POINTS);
    const double *old = radial_shapes(&arena, from, rule, reach),
                 *fresh = radial_shapes(&arena, to, rule, reach);
    double complex *images = ARENA_NEW(&arena, double complex, (n * m));
    for (long i = 0; i < rule.count; i++) {
        double complex weight = rule.area[i] * cexp(I * physics->mass / physics->hbar * rate *
                                                    pow(reach * rule.radius[i], 2) / 2);
        for (long j = 0; j < n; j++)
            for (long k = 0; k < m; k++)
                images[j * m + k] += weight * (old[i * n + j] * fresh[i * m + k]);
    }

    apply_images(images, n, m, in, out, lines, 1);
    arena_free(&arena);
}

// `count` is the shape of phi, which is released, and becomes that of the result.
static double complex *interpolate_along(const Physics *physics, Side from, Side to, int s, int count[3],
                                         double complex *phi) {
    long n = from.dim->count, m = to.dim->count, stride = stride_of(count, s),
         lines = (long)count[0] * count[1] * count[2] / n;
    double complex *out = NEW(double complex, (lines * m));
    count[s] = (int)m;
    if (from.dim->radial) {
        interpolate_radially(physics, from, to, phi, out, lines);
        free(phi);
        return out;
    }

    Interpolator interpolator = interpolator_new(physics, from, to);
    if (lines > 2 * n)
        interpolate_by_matrix(&interpolator, phi, out, lines / stride, stride);
    else
        for (long line = 0; line < lines; line++)
            interpolate_line(&interpolator, phi + line / stride * stride * n + line % stride,
                             out + line / stride * stride * m + line % stride, stride);

    interpolator_free(&interpolator);
    free(phi);
    return out;
}

static bool is_same_side(Side a, Side b) {
    return a.dim->points == b.dim->points && a.dim->kind == b.dim->kind && a.box == b.box &&
           a.frame.centre == b.frame.centre && a.frame.velocity == b.frame.velocity &&
           a.frame.rate == b.frame.rate;
}

// Both grids have the same axes in the same order.
static double complex *interpolate_alike(const Physics *physics, GridInFrame from, GridInFrame to,
                                         const double complex *phi) {
    for (int a = 0; a < physics->dimensions; a++) {
        Side here = side_of(from, a), there = side_of(to, a);
        if (2 * fabs(here.frame.centre - there.frame.centre) >= here.box + there.box)
            return NEW(double complex, to.grid->size);
    }

    int count[3] = {from.grid->dim[0].count, from.grid->dim[1].count, from.grid->dim[2].count};
    double complex *interpolated = NEW(double complex, from.grid->size),
                   phase_factor = cexp(I * (from.frame->phase - to.frame->phase));
    for (long i = 0; i < from.grid->size; i++)
        interpolated[i] = phase_factor * phi[i];
    for (int a = 0; a < physics->dimensions; a++)
        if (!is_same_side(side_of(from, a), side_of(to, a)) &&
            side_of(from, a).dim->kind != AXIS_KIND_ANGULAR)
            interpolated = interpolate_along(physics, side_of(from, a), side_of(to, a),
                                             grid_dim_of(from.grid, a), count, interpolated);
    return interpolated;
}

double complex *interpolate_state(const Physics *physics, GridInFrame from, GridInFrame to,
                                  const double complex *phi) {
    if (fold_round_axis(grid_folded(from.grid)) == fold_round_axis(grid_folded(to.grid)))
        return interpolate_alike(physics, from, to, phi);

    // An axial grid and any other meet on their whole grids.
    Grid whole_from = grid_unfolded(from.grid), whole_to = grid_unfolded(to.grid);
    double complex *state = grid_unfold(from.grid, phi);
    double complex *carried = interpolate_alike(physics, (GridInFrame){&whole_from, from.frame},
                                                (GridInFrame){&whole_to, to.frame}, state);
    double complex *kept = grid_fold(to.grid, carried);
    double volumes = grid_point_volume(&whole_from) / grid_point_volume(from.grid) *
                     grid_point_volume(to.grid) / grid_point_volume(&whole_to);
    vector_scale(2 * to.grid->size, (double *)kept, sqrt(volumes), (double *)kept);
    free(carried);
    free(state);
    return kept;
}

static double squares_of(const double complex *values, long size) {
    double sum = 0;
    for (long i = 0; i < size; i++)
        sum += squared_modulus(values[i]);
    return sum;
}

double interpolated_infidelity(const Physics *physics, GridInFrame coarse, const double complex *phi,
                               GridInFrame fine, const double complex *finer_phi) {
    double complex *interpolated = interpolate_state(physics, coarse, fine, phi), overlap = 0;
    for (long i = 0; i < fine.grid->size; i++)
        overlap += conj(interpolated[i]) * finer_phi[i];
    free(interpolated);

    double norms = squares_of(phi, coarse.grid->size) * squares_of(finer_phi, fine.grid->size);
    double mismatch = 1 - squared_modulus(overlap) / norms;
    return mismatch < 0 ? 0 : mismatch;
}
