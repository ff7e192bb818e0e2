// A potential near one point: its slopes, its curvature, and the way to a minimum or a saddle.
#pragma once

#include "backend/grid.h"

typedef struct {
    Formula potential;
    double *variables; // t and the controls, and the point, which the searches move
    int dimensions;
    double cell[3]; // lengths below are in these
} Landscape;

Landscape landscape_open(const Problem *problem, int potential, double *variables, const Grid *grid);
void landscape_close(Landscape *landscape);

double landscape_height(const Landscape *landscape);

// The second derivatives by the cells, from differences over `width` cells.
void landscape_curvature(const Landscape *landscape, double width, double curvature[3][3]);

// Downhill in ever shorter strides, by at most `reach` cells along each axis.
void landscape_find_minimum(const Landscape *landscape, double reach);

// By Newton's method. False if there is no level point within a few cells.
bool landscape_find_saddle(const Landscape *landscape);
