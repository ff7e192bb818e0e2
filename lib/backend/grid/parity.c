#include "backend/grid/parity.h"

#include "base/core/vector.h"

#include <stdlib.h>
#include <string.h>

static long mirrored(long index, long points) {
    return index ? points - index : 0;
}

Parity parity_of(const Problem *problem, const double *values, int parts, int axis, double tolerance) {
    long n = problem->grid.points[axis], stride = parts * problem_stride(problem, axis),
         size = parts * problem_grid_size(problem);
    double even = 0, odd = 0;

    for (long block = 0; block < size; block += n * stride)
        for (long j = 0; j < n; j++)
            for (long i = 0; i < stride; i++) {
                double here = values[block + j * stride + i],
                       there = values[block + mirrored(j, n) * stride + i];
                even += (here + there) * (here + there);
                odd += (here - there) * (here - there);
            }

    if (odd <= tolerance * tolerance * even)
        return PARITY_EVEN;
    return even <= tolerance * tolerance * odd ? PARITY_ODD : PARITY_NONE;
}

static bool is_round(const Problem *problem, const double complex *psi, unsigned folded, double max_lost) {
    Grid grid = grid_of(problem, fold_round_about(fold_round_axis(folded)));
    double complex *kept = grid_fold(&grid, psi), *round = grid_unfold(&grid, kept);
    long size = 2 * problem_grid_size(problem);
    const double *values = (const double *)psi, *fitted = (const double *)round;
    double overlap = vector_dot(size, values, fitted),
           norms = vector_dot(size, values, values) * vector_dot(size, fitted, fitted);
    free(round);
    free(kept);
    return overlap * overlap > (1 - max_lost) * norms;
}

unsigned parity_even_axes(const Problem *problem, const double complex *psi, unsigned among,
                          bool is_solved_again) {
    // The fraction of the atoms that may be lost on the way to an axial grid. A state that was solved on the
    // square points is round only as far as those resolve it, but one that breaks the symmetry loses far
    // more.
    const double max_lost = is_solved_again ? 1e-3 : 1e-6;
    const double tolerance = 1e-7; // of the norm; the odd part that is dropped is an infidelity of 1e-14
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (among >> axis & 1 && parity_of(problem, (const double *)psi, 2, axis, tolerance) != PARITY_EVEN)
            among &= ~(1U << axis);
    return fold_round_axis(among) >= 0 && is_round(problem, psi, among, max_lost) ? among
                                                                                  : fold_mirrors(among);
}

Image parity_image(Parity parity, int points, int whole_index) {
    int j = (whole_index % points + points) % points, distance = abs(j - points / 2);
    if (parity == PARITY_NONE)
        return (Image){j, 1};
    if (parity == PARITY_EVEN)
        return (Image){distance, 1};
    return j == 0 || distance == 0 ? (Image){0, 0} : (Image){distance - 1, j < points / 2 ? -1 : 1};
}

// The Nyquist mode is left out: it vanishes on the kept points.
FoldMap fold_map_new(int points) {
    FoldMap fold_map = {fourier_line_new(points), NEW(double complex, points)};
    for (int k = 0; k < points; k++)
        fold_map.half_cell[k] =
            2 * k == points ? 0 : cexp(I * PI * (2 * k < points ? k : k - points) / points) / points;
    return fold_map;
}

void fold_map_free(FoldMap *fold_map) {
    fourier_line_free(&fold_map->whole);
    free(fold_map->half_cell);
}

// The value at j becomes that at j + 1/2, or at j - 1/2.
static void shift(const FoldMap *fold_map, bool upwards) {
    double complex *line = fold_map->whole.values;
    fourier_forward(&fold_map->whole);
    for (long k = 0; k < fold_map->whole.count; k++) {
        double re = creal(fold_map->half_cell[k]),
               im = upwards ? cimag(fold_map->half_cell[k]) : -cimag(fold_map->half_cell[k]);
        line[k] = re * line[k] + im * (I * line[k]);
    }
    fourier_backward(&fold_map->whole);
}

// On the shifted line, kept point j stands 2 j past the centre, and its mirror image as far from the other
// end.
static long shifted_place(long j, long points) {
    return 2 * j < points / 2 ? points / 2 + 2 * j : 2 * j - points / 2;
}

void fold_map_fold(const FoldMap *fold_map, double complex *kept, long stride) {
    const double complex *line = fold_map->whole.values;
    long points = fold_map->whole.count;
    shift(fold_map, true);
    for (long j = 0; j < points / 2; j++)
        kept[j * stride] = (line[shifted_place(j, points)] + line[points - 1 - shifted_place(j, points)]) / 2;
}

void fold_map_unfold(const FoldMap *fold_map, const double complex *kept, long stride) {
    double complex *line = fold_map->whole.values;
    long points = fold_map->whole.count;
    for (long j = 0; j < points / 2; j++)
        line[shifted_place(j, points)] = line[points - 1 - shifted_place(j, points)] = kept[j * stride];
    shift(fold_map, false);
}

// `count` is the shape of `in`, and becomes that of the result.
static double complex *transfer_dim(const StorageAxis *dim, int s, int count[3], const double complex *in,
                                    bool unfold) {
    long stride = stride_of(count, s), from = count[s], lines = (long)count[0] * count[1] * count[2] / from;
    long to = count[s] = unfold ? dim->points : dim->count;
    double complex *out = NEW(double complex, (lines * to));
    FoldMap fold_map = fold_map_new(dim->points);

    for (long line = 0; line < lines; line++) {
        const double complex *source = in + line / stride * stride * from + line % stride;
        double complex *image = out + line / stride * stride * to + line % stride;
        if (unfold) {
            fold_map_unfold(&fold_map, source, stride);
            for (long j = 0; j < to; j++)
                image[j * stride] = fold_map.whole.values[j];
        } else {
            for (long j = 0; j < from; j++)
                fold_map.whole.values[j] = source[j * stride];
            fold_map_fold(&fold_map, image, stride);
        }
    }

    fold_map_free(&fold_map);
    return out;
}

// The outermost axis has the most scattered lines, so it is done while the array is smallest.
static double complex *transfer(const Grid *grid, const double complex *in, bool unfold) {
    int count[3];
    for (int s = 0; s < 3; s++)
        count[s] = unfold || !dim_is_mirrored(&grid->dim[s]) ? grid->dim[s].count : grid->dim[s].points;

    double complex *data = NULL;
    for (int pass = 0; pass < 3; pass++) {
        int s = unfold ? pass : 2 - pass;
        if (!dim_is_mirrored(&grid->dim[s]))
            continue;
        double complex *next = transfer_dim(&grid->dim[s], s, count, data ? data : in, unfold);
        free(data);
        data = next;
    }
    return data ? data : memcpy(NEW(double complex, grid->size), in, grid->size * sizeof *in);
}

SquareLayout grid_square_layout(const Grid *grid) {
    int points[3] = {1, 1, 1}, along = (grid->dim[DIM_ANGLE].axis + 1) % 3;
    for (const StorageAxis *dim = grid->dim; dim < grid->dim + 3; dim++)
        if (dim->axis >= 0)
            points[dim->axis] = dim->points;
    return (SquareLayout){{stride_of(points, (along + 1) % 3), stride_of(points, (along + 2) % 3)},
                          stride_of(points, along),
                          points[along]};
}

// The values in radial.h carry the factor sqrt(area of their ring). A field's carry sqrt(area / mean area).
static double root_of_mean_area(const Grid *grid) {
    return sqrt(PI / grid->dim[DIM_RADIUS].count);
}

double complex *grid_fold(const Grid *grid, const double complex *whole) {
    if (!grid_is_axial(grid))
        return transfer(grid, whole, false);

    SquareLayout layout = grid_square_layout(grid);
    double complex *rings = NEW(double complex, ((long)layout.length * grid->dim[DIM_RADIUS].count));
    radial_from_square(grid->dim[DIM_RADIUS].radial, whole, layout, rings);
    double complex *kept = transfer(grid, rings, false);
    vector_scale(2 * grid->size, (double *)kept, 1 / root_of_mean_area(grid), (double *)kept);
    free(rings);
    return kept;
}

double complex *grid_unfold(const Grid *grid, const double complex *kept) {
    double complex *lines = transfer(grid, kept, true);
    if (!grid_is_axial(grid))
        return lines;

    SquareLayout layout = grid_square_layout(grid);
    long radii = grid->dim[DIM_RADIUS].count, size = 4 * radii * radii * layout.length;
    double complex *whole = NEW(double complex, size);
    radial_to_square(grid->dim[DIM_RADIUS].radial, (Harmonic){0}, lines, layout, whole);

    // A sum over the square's cells gives the norm only nearly, so the values are scaled to give it exactly.
    double *values = (double *)whole, found = vector_dot(2 * size, values, values) / (double)(radii * radii),
           wanted = vector_dot(2 * radii * layout.length, (double *)lines, (double *)lines);
    vector_scale(2 * size, values, found > 0 ? root_of_mean_area(grid) * sqrt(wanted / found) : 0, values);
    free(lines);
    return whole;
}
