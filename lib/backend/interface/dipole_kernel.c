// 3 cos^2(theta) - 1 = 3 (n . k)^2 / k^2 - 1, and 1 / k^2 is the integral of exp(-s k^2) over s. Each of
// those Gaussians is a product over the axes, so it is cut off along each by itself, and a long box costs no
// more than a cube.
#include "backend/interface/dipole_kernel.h"

#include "base/core/fft.h"
#include "base/core/vector.h"
#include "base/system/memory_limit.h"

#include <stdlib.h>

// The trapezoid rule in log s, with an error of about exp(-pi^2 / LOG_STEP).
static const double LOG_STEP = 0.5;

// s runs from NARROWEST times the smallest cell's square, up to WIDEST times the largest period's square; or
// further, if the gas is periodic.
static const double NARROWEST = 1e-10, WIDEST = 1e5, WIDEST_IF_PERIODIC = 1e15;

// The modes are padded to multiples of the rows and columns that the CPU's matrix product takes at once.
enum { POWERS = 3, ROW_MULTIPLE = 4, COLUMN_MULTIPLE = 8 };

static void make_transforms(DipoleKernel *k, int s, bool is_split) {
    long half = k->shape.half[s], modes = 2 * half;
    for (int odd = 0; odd <= is_split; odd++) {
        double *out = k->to_modes[s][odd] = ARENA_NEW(&k->arena, double, (modes * half)),
               *back = k->to_points[s][odd] = ARENA_NEW(&k->arena, double, (modes * half));
        for (long m = 0; m < modes && 2 * m < k->period[s]; m++)
            for (long j = 0; j < half; j++) {
                double angle = PI * (double)(m * (2 * j + 1) % (2L * k->period[s])) / k->period[s];
                out[m * half + j] = (odd ? sin(angle) : cos(angle)) * (is_split ? 1 : 2);
                back[j * modes + m] = (odd ? sin(angle) : cos(angle)) * (m ? 2.0 : 1.0) / k->period[s];
            }
    }
}

// A field's square is the number of atoms in a ring, so the sum over the rings needs no weights. Lengths are
// in units of the wider disc's radius.
static void make_radial_transforms(DipoleKernel *k, const StorageAxis *dim, int order) {
    const DiscRule *points = &dim->radial->hankel.points;
    int n = dim->count,
        used = k->mode_count[DIM_RADIUS] = 2 * n + 1 - (order + 1) / 2 < 2 * k->shape.half[DIM_RADIUS]
                                               ? 2 * n + 1 - (order + 1) / 2
                                               : 2 * k->shape.half[DIM_RADIUS];
    long half = k->shape.half[DIM_RADIUS], modes = 2 * half;
    double *radii = ARENA_NEW(&k->arena, double, n), mean_area = PI / (4 * n);
    for (int j = 0; j < n; j++)
        radii[j] = points->radius[dipole_index(&k->shape, DIM_RADIUS, j, 0)] / 2;

    const double *basis = disc_modes(&k->arena, order, used, radii, n);
    double *out = k->to_modes[DIM_RADIUS][0] = ARENA_NEW(&k->arena, double, (modes * half)),
           *back = k->to_points[DIM_RADIUS][0] = ARENA_NEW(&k->arena, double, (modes * half));
    for (long m = 0; m < used; m++)
        for (long j = 0; j < n; j++) {
            out[m * half + j] = mean_area * basis[j * used + m];
            back[j * modes + m] = basis[j * used + m];
        }

    enum { SPARE_POINTS = 24 }; // beyond those that the fastest mode needs
    k->rule = disc_gauss_rule(&k->arena, 2 * used + SPARE_POINTS);
    k->wave_number = ARENA_NEW(&k->arena, double, used);
    k->bessel = ARENA_NEW(&k->arena, double, ((long)used * k->rule.count));
    for (long m = 0; m < used; m++) {
        k->wave_number[m] = bessel_zero(order, (int)m);
        for (int i = 0; i < k->rule.count; i++)
            k->bessel[m * k->rule.count + i] = j0(k->wave_number[m] * k->rule.radius[i]);
    }
}

// The one point of the angle is its own mode.
static void make_angular_transforms(DipoleKernel *k) {
    long half = k->shape.half[DIM_ANGLE];
    k->to_modes[DIM_ANGLE][0] = k->to_points[DIM_ANGLE][0] = ARENA_NEW(&k->arena, double, (2 * half * half));
    k->to_modes[DIM_ANGLE][0][0] = 1;
    k->mode_count[DIM_ANGLE] = 1;
}

DipoleKernel dipole_kernel_new(const Grid *grid, const double axis[3], unsigned periodic) {
    DipoleKernel k = {0};
    for (int s = 0; s < 3; s++) {
        k.axis[s] = axis[grid->dim[s].axis];
        k.periodic |= (periodic >> grid->dim[s].axis & 1) << s;
    }

    long modes = 1;
    for (int s = 0; s < 3; s++) {
        const StorageAxis *dim = &grid->dim[s];
        int multiple = s == 2 ? COLUMN_MULTIPLE : ROW_MULTIPLE,
            on_one_side = dim_is_folded(dim) ? dim->count : (dim->points + 1) / 2;
        k.shape.count[s] = dim->count;
        k.shape.first[s] = !(k.periodic >> s & 1) && dim->points % 2 == 0;
        k.shape.half[s] = (on_one_side + multiple - 1) / multiple * multiple;
        k.shape.split |= (unsigned)!dim_is_folded(dim) << s;
        k.period[s] = k.periodic >> s & 1 ? dim->points : 4 * k.shape.half[s];
        k.mode_count[s] = 2 * k.shape.half[s];
        modes *= 2L * k.shape.half[s];

        if (dim->radial)
            make_radial_transforms(&k, dim, grid->angular_momentum);
        else if (dim->kind == AXIS_KIND_ANGULAR)
            make_angular_transforms(&k);
        else
            make_transforms(&k, s, !dim_is_folded(dim));
    }

    memory_require(sizeof(double) * (DIPOLE_TERMS + MAX_SECTORS) * (double)modes, "the dipoles' convolution",
                   "use fewer grid.points");
    for (int term = 0; term < DIPOLE_TERMS; term++)
        if (term == DIPOLE_EVEN || k.axis[term % 3] * k.axis[(term + 1) % 3] != 0)
            k.factors[term] = ARENA_NEW(&k.arena, double, modes);
    dipole_kernel_tune(&k, (double[]){grid->dim[0].spacing, grid->dim[1].spacing, grid->dim[2].spacing});
    return k;
}

// k^power exp(-s k^2) at each mode, as [power][mode]. A narrow Gaussian ends well within the cut-off, and is
// taken as it is. A wide one is resolved by the cells, so it is sampled in space and cut off there.
static void gaussian_along(const DipoleKernel *k, int dim, double spacing, double s, const FourierLine *line,
                           double *out) {
    long period = k->period[dim], modes = 2L * k->shape.half[dim];
    bool is_narrow = k->periodic >> dim & 1 || s < spacing * spacing * (double)period / (4 * PI);
    for (int power = 0; power < POWERS; power++, out += modes) {
        for (long j = 0; j < period && !is_narrow; j++) {
            double x = spacing * (double)(2 * j < period ? j : j - period),
                   gaussian = spacing * exp(-x * x / (4 * s)) / sqrt(4 * PI * s);
            line->values[j] = gaussian * (power == 0   ? 1
                                          : power == 1 ? I * x / (2 * s)
                                                       : (1 - x * x / (2 * s)) / (2 * s));
        }
        if (!is_narrow)
            fourier_forward(line);

        for (long m = 0; m < modes; m++) {
            double wave_number = 2 * PI * (double)m / ((double)period * spacing);
            out[m] = is_narrow ? pow(wave_number, power) * exp(-s * wave_number * wave_number)
                               : creal(line->values[m]);
        }
    }
}

// exp(-s k^2) at each radial mode, cut off as in gaussian_along(). Dipoles along the axis need no other
// power.
static void gaussian_across(const DipoleKernel *k, double spacing, double s, double *out) {
    const double narrow = 1.0 / 144; // the Gaussian is then below exp(-36) at the cut-off
    s /= pow(2 * k->shape.count[DIM_RADIUS] * spacing, 2);
    double *weights = NEW(double, k->rule.count);
    for (int i = 0; i < k->rule.count && s >= narrow; i++)
        weights[i] = k->rule.area[i] * exp(-pow(k->rule.radius[i], 2) / (4 * s)) / (4 * PI * s);

    for (long m = 0; m < k->mode_count[DIM_RADIUS]; m++)
        out[m] = s < narrow ? exp(-s * pow(k->wave_number[m], 2))
                            : vector_dot(k->rule.count, weights, k->bessel + m * k->rule.count);
    free(weights);
}

// Adds the term of one s. `along` has its tables from gaussian_along(), for each axis.
static void add_gaussian(const DipoleKernel *k, double weight, double *const along[3]) {
    const double *n = k->axis;
    long modes[3] = {2L * k->shape.half[0], 2L * k->shape.half[1], 2L * k->shape.half[2]};
    for (long i = 0; i < k->mode_count[0]; i++)
        for (long j = 0; j < modes[1]; j++) {
            double x[POWERS], y[POWERS];
            long row = (i * modes[1] + j) * modes[2];
            for (int power = 0; power < POWERS; power++) {
                x[power] = weight * along[0][power * modes[0] + i];
                y[power] = along[1][power * modes[1] + j];
            }

            vector_add(modes[2], k->factors[DIPOLE_EVEN] + row,
                       n[0] * n[0] * x[2] * y[0] + n[1] * n[1] * x[0] * y[2], along[2]);
            vector_add(modes[2], k->factors[DIPOLE_EVEN] + row, n[2] * n[2] * x[0] * y[0],
                       along[2] + 2 * modes[2]);
            for (int dim = 0; dim < 3; dim++)
                if (k->factors[DIPOLE_ODD + dim])
                    vector_add(modes[2], k->factors[DIPOLE_ODD + dim] + row,
                               2 * n[(dim + 1) % 3] * n[(dim + 2) % 3] * x[dim != 0] * y[dim != 1],
                               along[2] + (dim != 2) * modes[2]);
        }
}

void dipole_kernel_tune(DipoleKernel *k, const double spacing[3]) {
    double smallest = INFINITY, largest = 0, *along[3];
    FourierLine lines[3];
    long modes = 1;
    for (int dim = 0; dim < 3; dim++) {
        smallest = fmin(smallest, spacing[dim]);
        largest = fmax(largest, spacing[dim] * k->period[dim]);
        along[dim] = NEW(double, 2L * POWERS * k->shape.half[dim]);
        lines[dim] = fourier_line_new(k->period[dim]);
        modes *= 2L * k->shape.half[dim];
    }
    for (int term = 0; term < DIPOLE_TERMS; term++)
        for (long i = 0; i < modes && k->factors[term]; i++)
            k->factors[term][i] = term == DIPOLE_EVEN ? -1 : 0;

    double first = NARROWEST * smallest * smallest,
           last = (k->periodic ? WIDEST_IF_PERIODIC : WIDEST) * largest * largest;
    for (int step = 0; step * LOG_STEP < log(last / first); step++) {
        double s = first * exp(step * LOG_STEP);
        for (int dim = 0; dim < 3; dim++)
            if (!k->bessel || dim == DIM_ALONG)
                gaussian_along(k, dim, spacing[dim], s, &lines[dim], along[dim]);
            else if (dim == DIM_RADIUS)
                gaussian_across(k, spacing[dim], s, along[dim]);
            else
                along[dim][0] = 1;
        add_gaussian(k, 3 * LOG_STEP * s, along);
    }

    // A gas that is periodic along all axes has no shape, so its uniform part has no dipolar energy.
    if (k->periodic == ALL_DIMS)
        k->factors[DIPOLE_EVEN][0] = 0;
    for (int dim = 0; dim < 3; dim++) {
        fourier_line_free(&lines[dim]);
        free(along[dim]);
    }
}
