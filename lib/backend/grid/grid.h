// The points that the solver keeps.
//
// Fields have three storage axes ("dims"), of which the last is contiguous. 3D fills them with x, y, z; 2D
// with x, -, y; 1D with -, -, x. An axial grid has the angle, its own axis and the radius.
//
// The points of an axial grid stand for unequal volumes. A field holds psi times the square root of each, so
// that norms and products are plain sums on every grid. Only the density needs a factor: see
// grid_density_factors().
#pragma once

#include "backend/grid/radial.h"
#include "maths/expr/tabulate.h"
#include "model/equation/axial.h"
#include "model/problem/problem.h"

#include <complex.h>

// For J points of spacing d in the box. Positions count from the box's centre.
typedef enum {
    AXIS_KIND_PERIODIC, // any function, on the points (j - J/2) d
    AXIS_KIND_MIRRORED, // an even function, "folded" onto the J/2 points (2j + 1/2) d, taken periodically
    AXIS_KIND_RADIAL,   // a round function, on J/2 radii along the first axis across; it is zero beyond half
                        // the box
    AXIS_KIND_ANGULAR,  // the second axis across, on which a round function needs one point, at the centre
} AxisKind;

// An axis is its points, their quadrature weight and its kinetic operator: see the dim_*() functions.
typedef struct {
    int axis;   // 0, 1 or 2 for x, y or z; -1 if the storage axis is unused, and has one point
    int points; // J
    int count;  // of the points that are kept
    AxisKind kind;
    double spacing, centre;
    const RadialAxis *radial; // NULL on other kinds of axis
} StorageAxis;

typedef struct {
    StorageAxis dim[3];
    long size;
    double dispersion;    // hbar / 2m
    int angular_momentum; // of the functions on an axial grid; only modes have other than 0
    bool stencil;         // sixth-order differences in place of the spectral Laplacian
} Grid;

// The weights of the sixth-order second difference, from the centre outwards.
extern const double stencil_weights[4];

StorageAxis dim_new(AxisKind kind, int axis, int points, double box, double centre);

static inline bool dim_is_mirrored(const StorageAxis *dim) {
    return dim->kind == AXIS_KIND_MIRRORED;
}

// Whether the fields are even along the axis, and kept on one side of the centre only.
static inline bool dim_is_folded(const StorageAxis *dim) {
    return dim->kind != AXIS_KIND_PERIODIC;
}

// The length of the box.
static inline double dim_length(const StorageAxis *dim) {
    return dim->points * dim->spacing;
}

// How many points of the whole axis each kept point stands for.
static inline int dim_images(const StorageAxis *dim) {
    return dim_is_mirrored(dim) ? 2 : 1;
}

// The quadrature weight of a kept point: the length that it stands for, with its mirror image. For a radius
// it is the mean area of the rings.
double dim_weight(const StorageAxis *dim);

// The position of point j, from the centre of the box. It is positive on a mirrored or a radial axis.
double dim_position(const StorageAxis *dim, int j);

// The index of the point that comes at `place`, when the points are sorted by position.
static inline int dim_index_in_order(const StorageAxis *dim, int place) {
    if (!dim_is_mirrored(dim))
        return place;
    return place % 2 ? dim->count - (place + 1) / 2 : place / 2;
}

// How many periods in the box the Fourier mode at spectral index k has.
static inline int dim_periods(const StorageAxis *dim, int k) {
    return dim_is_folded(dim) || 2 * k <= dim->count ? k : dim->count - k;
}

// The eigenvalue of -dispersion d^2/dx^2 for a mode of so many periods: spectral, or that of the stencil.
double dim_kinetic(const StorageAxis *dim, double dispersion, bool stencil, int periods);

// `folded` says which symmetries to use: see axial.h.
Grid grid_of(const Problem *problem, unsigned folded);

// The grid of the modes. Of the symmetries it keeps only the axial one, and a radial axis has no stencil.
Grid grid_with_stencil(const Problem *problem, unsigned folded);

// The same box and points, with no symmetry.
Grid grid_unfolded(const Grid *grid);

// The storage axes of an axial grid.
enum { DIM_ANGLE, DIM_ALONG, DIM_RADIUS };

static inline bool grid_is_axial(const Grid *grid) {
    return grid->dim[DIM_RADIUS].radial != NULL;
}

// The storage axis that holds x, y or z.
int grid_dim_of(const Grid *grid, int axis);

static inline long grid_stride(const Grid *grid, int dim) {
    return stride_of((int[3]){grid->dim[0].count, grid->dim[1].count, grid->dim[2].count}, dim);
}

// A point's index along a storage axis.
static inline int grid_index(const Grid *grid, int dim, long point) {
    return (int)point / (int)grid_stride(grid, dim) % grid->dim[dim].count;
}

// The symmetries that the grid uses, as for grid_of().
unsigned grid_folded(const Grid *grid);

// The kinetic energy over hbar of the longest wavelength along any axis, and of the highest mode of all.
double grid_min_kinetic(const Grid *grid);
double grid_max_kinetic(const Grid *grid);

// The volume that each kept point stands for, mirror images included. On an axial grid it is their mean.
double grid_point_volume(const Grid *grid);

// grid_point_volume() over the volume of one point. The density there, per mean volume, is this times
// |field|^2.
double grid_density_factor(const Grid *grid, long point);

// That factor at all points; NULL unless the grid is axial. Release with free().
double *grid_density_factors(const Grid *grid);

// On an axial grid, gives each axis across its half of a sum over the radius, such as that of r^2.
void grid_share_across(const Grid *grid, double by_dim[3]);

// Sets the coordinates of the point with that flat index, by axis.
void grid_position(const Grid *grid, long i, double *position);

// The kinetic energy over hbar of a mode with so many periods in the box; see dim_kinetic().
double grid_kinetic(const Grid *grid, int dim, int periods);

// What point-wise kernels know of a storage axis, as [AXIS_COLUMNS][index]. Release with free().
double *grid_axis_table(const Grid *grid, int dim);

TensorGrid grid_as_tensor(Arena *arena, const Grid *grid);

// An expression at the grid's points; `variables` gives the rest.
void grid_sample(const Grid *grid, const Graph *graph, int root, const double *variables, double *out);
