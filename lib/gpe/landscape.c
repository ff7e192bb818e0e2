#include "gpe/landscape.h"

#include <lapacke.h>

Landscape landscape_open(const Problem *problem, int potential, double *variables, const Grid *grid) {
    Landscape landscape = {formula_open(problem->graph, potential), NULL, problem->dimensions};
    landscape.variables = variables;
    for (int axis = 0; axis < problem->dimensions; axis++)
        landscape.cell[axis] = grid->slot[grid_slot_of(grid, axis)].spacing;
    return landscape;
}

void landscape_close(Landscape *landscape) {
    formula_close(&landscape->potential);
}

double landscape_height(const Landscape *landscape) {
    return formula_at(&landscape->potential, landscape->variables);
}

// V at so many cells along two axes from the point.
static double height_near(const Landscape *landscape, int a, double along_a, int b, double along_b) {
    double *x = landscape->variables, before_a = x[a], before_b = x[b];
    x[a] += along_a * landscape->cell[a];
    x[b] += along_b * landscape->cell[b];
    double height = landscape_height(landscape);

    x[b] = before_b;
    x[a] = before_a;
    return height;
}

void landscape_curvature(const Landscape *l, double width, double curvature[3][3]) {
    double h = width / 2;
    for (int a = 0; a < l->dimensions; a++)
        for (int b = 0; b <= a; b++)
            curvature[a][b] = curvature[b][a] = (height_near(l, a, h, b, h) - height_near(l, a, h, b, -h) -
                                                 height_near(l, a, -h, b, h) + height_near(l, a, -h, b, -h)) /
                                                (width * width);
}

void landscape_find_minimum(const Landscape *l, double reach) {
    enum { HALVINGS = 20, MOST_STRIDES = 2000 };
    double moved[3] = {0};
    for (int halving = 1, strides = 0; halving <= HALVINGS;) {
        int before = strides;
        for (int way = 0; way < 2 * l->dimensions; way++) {
            int axis = way / 2;
            double stride = ldexp(way % 2 ? -1 : 1, -halving);
            if (fabs(moved[axis] + stride) <= reach &&
                height_near(l, axis, stride, axis, 0) < landscape_height(l)) {
                l->variables[axis] += stride * l->cell[axis];
                moved[axis] += stride;
                strides++;
            }
        }
        halving += strides == before || strides > MOST_STRIDES;
    }
}

bool landscape_find_saddle(const Landscape *l) {
    enum { MOST_STEPS = 20, FURTHEST_CELLS = 3 };
    const double width = 1e-2, arrived = 1e-4;
    double moved[3] = {0};

    for (int step = 0; step < MOST_STEPS; step++) {
        double curvature[3][3], move[3], longest = 0;
        lapack_int pivots[3];
        landscape_curvature(l, width, curvature);
        for (int axis = 0; axis < l->dimensions; axis++)
            move[axis] =
                (height_near(l, axis, -width, axis, 0) - height_near(l, axis, width, axis, 0)) / (2 * width);
        if (LAPACKE_dgesv(LAPACK_COL_MAJOR, l->dimensions, 1, curvature[0], 3, pivots, move, 3) != 0)
            return false;

        for (int axis = 0; axis < l->dimensions; axis++) {
            l->variables[axis] += move[axis] * l->cell[axis];
            moved[axis] += move[axis];
            longest = fmax(longest, fabs(move[axis]));
            if (!(fabs(moved[axis]) < FURTHEST_CELLS))
                return false;
        }
        if (longest < arrived)
            return true;
    }
    return false;
}
