#include "gpe/hamiltonian/dipoles.h"

#include "gpe/cloud/filled_axes.h"

#include <stdlib.h>

Dipoles *dipoles_open(const Problem *problem, Space *space) {
    if (problem->physics->dipolar == 0)
        return NULL;
    Dipoles *dipoles = NEW(Dipoles, 1);
    *dipoles = (Dipoles){
        space, dipole_kernel_new(&space->grid, problem->physics->dipole_axis, filled_axes(problem))};
    dipoles->convolution = space->backend->convolution->create(space, &dipoles->kernel);
    for (int k = 0; k < COUNT_OF(dipoles->work); k++)
        dipoles->work[k] = field_new(space);
    return dipoles;
}

void dipoles_close(Dipoles *dipoles) {
    if (!dipoles)
        return;
    for (int k = 0; k < COUNT_OF(dipoles->work); k++)
        field_free(dipoles->space, dipoles->work[k]);
    dipoles->space->backend->convolution->destroy(dipoles->convolution);
    arena_free(&dipoles->kernel.arena);
    free(dipoles);
}

void dipoles_stretch(Dipoles *dipoles, const double scale[3]) {
    double spacing[3];
    for (int s = 0; s < 3; s++)
        spacing[s] = scale[dipoles->space->grid.dim[s].axis] * dipoles->space->grid.dim[s].spacing;
    dipole_kernel_tune(&dipoles->kernel, spacing);
    dipoles->space->backend->convolution->refresh(dipoles->convolution);
}

void dipoles_convolve(const Dipoles *dipoles, Field *field) {
    dipoles->space->backend->convolution->apply(dipoles->convolution, field);
}

Field *dipoles_of_product(const Dipoles *dipoles, const Field *a, const Field *b) {
    field_product(dipoles->space, dipoles->work[0], a, b);
    dipoles_convolve(dipoles, dipoles->work[0]);
    return dipoles->work[0];
}
