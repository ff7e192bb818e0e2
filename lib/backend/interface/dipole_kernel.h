// The convolution with 3 cos^2(theta) - 1 in free space, as tables for any device.
//
// Along each axis, the points lie at half-integer cells from the middle. A density is split into its even and
// odd parts, of which a mirrored axis has only the first; that makes up to eight parity sectors. Each part is
// expanded in cosines or sines whose period is twice the box, so no periodic image comes within a box's
// length. The expansion is then multiplied by the kernel, cut off at that distance.
//
// Along a radius, the density is expanded in the Bessel modes of a disc twice as wide, and the kernel is cut
// off likewise.
//
// An even number of points has one on the box's lower face, and none on the upper. The force from that face
// would make even states lopsided, and drag a free droplet away. So the convolution leaves the face out.
#pragma once

#include "backend/grid/grid.h"
#include "backend/interface/dipole_maths.h"

typedef struct {
    Arena arena;
    DipoleShape shape;
    double axis[3]; // by storage axis, as is `periodic`
    unsigned periodic;
    int mode_count[3]; // those beyond are padding

    // For an axial grid, in units of the wider disc's radius: its modes, and J_0 of each at the radii of a
    // Gauss rule.
    double *wave_number, *bessel;
    DiscRule rule;

    int period[3];           // in cells
    double *to_modes[3][2];  // [storage axis][odd], as [mode][point]
    double *to_points[3][2]; // as [point][mode]

    // The kernel's terms, as [mode 0][mode 1][mode 2]. NULL for a pair of axes that the dipoles do not
    // couple.
    double *factors[DIPOLE_TERMS];
} DipoleKernel;

// `axis` is the dipoles' direction. Along the axes in the bit mask `periodic`, the gas fills the box on
// purpose, and interacts with its images. Release with arena_free().
DipoleKernel dipole_kernel_new(const Grid *grid, const double axis[3], unsigned periodic);

// Sets the factors for cells of this shape, which is by storage axis.
void dipole_kernel_tune(DipoleKernel *kernel, const double spacing[3]);
