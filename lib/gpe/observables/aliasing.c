#include "gpe/observables/aliasing.h"

#include "base/core/fft.h"
#include "base/core/modulus.h"
#include "base/core/vector.h"

#include <stdlib.h>
#include <string.h>

// Samples stand at (m + this) / M of a cell or a step, so that no period of V meets them all alike.
static const double IRRATIONAL = GOLDEN_FRACTION;

// In space, V is smoothed by a Gaussian along a line, once from the grid's points and once from points all
// through the cells. The two agree for whatever the grid resolves, and differ by what aliases to low wave
// numbers. What aliases to high wave numbers, or is missed, shows as the ripple of V about its interpolant
// from the grid's points.
enum { LINES = 6, SAMPLES_PER_CELL = 16, REACH = 10 };

// The standard deviations, in cells, of the smoothing Gaussian and of the window on the interpolant's sinc.
static const double SMOOTHING_CELLS = 1.5, SINC_WINDOW_CELLS = 2;

typedef struct {
    Formula potential;
    double *variables;
    const Grid *grid;
    const double complex *psi;
    double hbar;
} Probe;

bool formula_can_hide_features(const Formula *formula) {
    enum { HARMLESS_DEGREE = 8 };
    const Graph *graph = formula->graph;
    double *degree = formula->values;

    for (int i = 0; i < formula->count; i++) {
        const Node *node = &graph->nodes[formula->nodes[i]];
        double a = node->argument[0] < 0 ? 0 : degree[node->argument[0]],
               b = node->argument[1] < 0 ? 0 : degree[node->argument[1]];
        bool keeps_degree =
            node->op == OP_ADD || node->op == OP_SUB || node->op == OP_NEG || (node->op == OP_DIV && b == 0);
        degree[formula->nodes[i]] = !(node->depends & ON_POSITION) ? 0
                                    : node->op == OP_VARIABLE      ? 1
                                    : node->op == OP_MUL           ? a + b
                                    : keeps_degree                 ? fmax(a, b)
                                                                   : INFINITY;
    }
    return degree[formula->root] > HARMLESS_DEGREE;
}

static double density_at(const Probe *probe, long point) {
    return squared_modulus(probe->psi[point]);
}

// A line of the grid, in the order of position, with REACH more points on each side.
typedef struct {
    const StorageAxis *dim;
    double first;          // the position of the line's first point
    double floor, ceiling; // see sample_line()
} Line;

// V at `offset` cells past each point. The height of a wall that no atom climbs must not count, so V levels
// off smoothly.
static void sample_line(const Probe *probe, const Line *line, double offset, double *values) {
    for (int place = -REACH; place < line->dim->count + REACH; place++) {
        probe->variables[line->dim->axis] = line->first + (place + offset) * line->dim->spacing;
        double above = formula_at(&probe->potential, probe->variables) / probe->hbar - line->floor;
        values[place + REACH] = line->ceiling * atan(above / line->ceiling);
    }
}

static double gaussian(double distance, double width) {
    return exp(-distance * distance / (2 * width * width));
}

static void add_smoothed(const Line *line, const double *values, double offset, double weight, double *sums) {
    for (int d = -REACH; d <= REACH; d++)
        vector_add(line->dim->count, sums,
                   weight * gaussian(d + offset, SMOOTHING_CELLS) / (sqrt(2 * PI) * SMOOTHING_CELLS),
                   values + REACH + d);
}

// Takes from the values what a windowed sinc makes of those on the grid.
static void leave_ripple(const Line *line, const double *on_grid, double offset, double *values) {
    for (int d = -REACH; d <= REACH; d++) {
        double distance = d - offset,
               weight = sin(PI * distance) / (PI * distance) * gaussian(distance, SINC_WINDOW_CELLS);
        vector_add(line->dim->count, values + REACH, -weight, on_grid + REACH + d);
    }
}

// Atoms climb no higher in V than the grid's largest kinetic energy plus so many characteristic frequencies.
static const double CEILING_IN_FREQUENCIES = 10;

// The fraction of the atoms that the sampling error excites, on the line through a point.
static double line_error(const Probe *probe, int s, long through, double frequency) {
    const Grid *grid = probe->grid;
    const StorageAxis *dim = &grid->dim[s];
    long stride = grid_stride(grid, s), start = through - grid_index(grid, s, through) * stride,
         length = dim->count + 2 * REACH;
    double fastest = grid_kinetic(grid, s, dim->points / 2);
    Line line = {dim, .ceiling = fastest + CEILING_IN_FREQUENCIES * frequency};
    grid_position(grid, through, probe->variables);
    line.floor = formula_at(&probe->potential, probe->variables) / probe->hbar;
    grid_position(grid, start, probe->variables);
    line.first = probe->variables[dim->axis];

    double *on_grid = NEW(double, 4 * length), *between = on_grid + length, *slow = between + length,
           *ripple = slow + length;
    sample_line(probe, &line, 0, on_grid);
    add_smoothed(&line, on_grid, 0, -1, slow);

    for (int m = 0; m < SAMPLES_PER_CELL; m++) {
        double offset = (m + IRRATIONAL) / SAMPLES_PER_CELL - 0.5;
        sample_line(probe, &line, offset, between);
        add_smoothed(&line, between, offset, 1.0 / SAMPLES_PER_CELL, slow);
        leave_ripple(&line, on_grid, offset, between);
        for (int place = 0; place < dim->count; place++)
            ripple[place] += between[place + REACH] * between[place + REACH] / SAMPLES_PER_CELL;
    }

    // Each error changes the state by its size over the energy of the modes that it excites.
    double weight = 0, fraction = 0;
    for (int place = 0; place < dim->count; place++) {
        double density = density_at(probe, start + dim_index_in_order(dim, place) * stride);
        double moved = pow(slow[place] / frequency, 2) + ripple[place] / pow(fastest + frequency, 2);
        weight += density;
        if (isfinite(moved)) // V need not exist beyond the box
            fraction += density * moved;
    }

    free(on_grid);
    return fraction / weight;
}

// The radius stands for both axes across. Its points are evenly spaced but for a fraction of a cell.
static int sampled_dim(const Grid *grid, int axis) {
    int s = grid_dim_of(grid, axis);
    return grid->dim[s].kind == AXIS_KIND_ANGULAR ? DIM_RADIUS : s;
}

void aliasing_in_space(const Problem *problem, int potential, double *variables, const Grid *grid,
                       const double complex *psi, double frequency, double fraction[3]) {
    const Physics *physics = problem->physics;
    Probe probe = {formula_open(problem->graph, potential), NULL, grid, psi, physics->hbar};
    probe.variables = variables;
    int lines = !formula_can_hide_features(&probe.potential) ? 0 : physics->dimensions == 1 ? 1 : LINES;
    double total = 0, passed = 0, square[3] = {0};
    if (lines)
        for (long i = 0; i < grid->size; i++)
            total += density_at(&probe, i);

    // The lines pass through points that are drawn evenly from the atoms.
    for (long i = 0, line = 0; i < grid->size && line < lines; i++)
        for (passed += density_at(&probe, i);
             line < lines && passed > total * ((double)line + IRRATIONAL) / lines; line++)
            for (int axis = 0; axis < physics->dimensions; axis++)
                square[axis] += line_error(&probe, sampled_dim(grid, axis), i, frequency) / lines;

    for (int axis = 0; axis < physics->dimensions; axis++)
        fraction[axis] = fmax(fraction[axis], square[axis]);
    formula_close(&probe.potential);
}

// In time, a step takes V at its middle for V's mean over the step. The error is followed at places in the
// cloud. What is common to them all is only a phase, and the rest drives the atoms at those of its
// frequencies that they can follow. A coupling that changes acts as a V of the density's shape, which is
// taken as a Gaussian's.
enum { PLACES_PER_AXIS = 3, MAX_PLACES = 3 * PLACES_PER_AXIS, MAX_STEPS_FOLLOWED = 1 << 20 };

// The places lie unevenly about the cloud's mean, so that no symmetry hides an error. The atoms follow a
// drive up to FASTEST_RESPONSE times their characteristic frequency.
static const double PLACE_IN_WIDTHS[PLACES_PER_AXIS] = {-1.1, 0.2, 1.4}, FASTEST_RESPONSE = 10;

typedef struct {
    const Problem *problem;
    const Ramp *ramp;
    const Couplings *couplings;
    Formula potential;
    Formula *guesses; // NULL unless the ramp is the first guess, which has values of its own between nodes
    double *variables;
    int places;
    double position[MAX_PLACES][3], density[MAX_PLACES];
} Drive;

static void place_in_cloud(Drive *drive, const CloudMoments *before, const CloudMoments *after, double node) {
    double fraction = after->node > before->node ? (node - before->node) / (after->node - before->node) : 0;
    for (int p = 0; p < drive->places; p++) {
        drive->density[p] = drive->couplings->volume;
        for (int axis = 0; axis < drive->problem->physics->dimensions; axis++) {
            double widths = axis == p / PLACES_PER_AXIS ? PLACE_IN_WIDTHS[p % PLACES_PER_AXIS] : 0;
            double width = (1 - fraction) * before->width[axis] + fraction * after->width[axis];
            drive->position[p][axis] =
                (1 - fraction) * before->mean[axis] + fraction * after->mean[axis] + widths * width;
            drive->density[p] *= gaussian(widths, 1) / (sqrt(2 * PI) * width);
        }
    }
}

// Adds `weight` times V at each place.
static void add_potential(const Drive *drive, double node, bool as_written, double weight, double *sums) {
    const Problem *problem = drive->problem;
    const Physics *physics = problem->physics;
    ramp_variables(drive->ramp, problem, node, drive->variables);
    if (as_written)
        for (int c = 0; c < physics->control_count; c++)
            drive->variables[VARIABLE_CONTROL + c] =
                fmin(fmax(formula_at(&drive->guesses[c], drive->variables), physics->controls[c].lowest),
                     physics->controls[c].highest);

    for (int p = 0; p < drive->places; p++) {
        memcpy(drive->variables, drive->position[p], sizeof drive->position[p]);
        sums[p] += weight * formula_at(&drive->potential, drive->variables);
    }
    if (!drive->couplings->vary)
        return;

    LocalTerm local = couplings_local_for(drive->couplings, drive->variables);
    for (int p = 0; p < drive->places; p++)
        sums[p] += weight * physics->hbar * local_potential(local, drive->density[p]);
}

// Pairs of samples of V, in the whole run and in each step: as many as cost little beside the run itself.
static const double PAIRS_IN_RUN = 4e3, MIN_PAIRS = 2, MAX_PAIRS = 16;

// phases[place][step] gets the phase that each step misses.
static void missed_phases(Drive *drive, long substeps, const CloudMoments *moments, long count, long steps,
                          long length, double complex *phases) {
    int pairs = (int)fmin(fmax(PAIRS_IN_RUN / (double)steps, MIN_PAIRS), MAX_PAIRS);
    double rate = drive->problem->step / (double)substeps / drive->problem->physics->hbar;

    for (long n = 0, k = 0; n < steps; n++) {
        double middle = ((double)n + 0.5) / (double)substeps, error[MAX_PLACES] = {0}, common = 0;
        while (k + 2 < count && moments[k + 1].node < middle)
            k++;
        place_in_cloud(drive, &moments[k], &moments[k + (count > 1)], middle);

        // The samples lie in pairs about the middle, so that a steady slope cancels.
        add_potential(drive, middle, false, -1, error);
        for (int m = 0; m < pairs; m++)
            for (int side = -1; side <= 1; side += 2)
                add_potential(drive, middle + side * (m + IRRATIONAL) / (2.0 * pairs * (double)substeps),
                              drive->guesses != NULL, 0.5 / pairs, error);

        for (int p = 0; p < drive->places; p++)
            common += error[p] / drive->places;
        if (isfinite(common))
            for (int p = 0; p < drive->places; p++)
                phases[p * length + n] = rate * (error[p] - common);
    }
}

// The largest power, over the frequencies that the atoms can follow.
static double strongest_drive(const Drive *drive, const double complex *phases, long length,
                              double highest_bin) {
    long bins = 1 + (long)fmin(highest_bin, 0.5 * (double)length);
    double *power = NEW(double, bins);
    FourierLine line = fourier_line_new(length);
    for (int p = 0; p < drive->places; p++) {
        memcpy(line.values, phases + p * length, length * sizeof *phases);
        fourier_forward(&line);
        for (long bin = 0; bin < bins; bin++)
            power[bin] += squared_modulus(line.values[bin]) / PLACES_PER_AXIS;
    }

    double strongest = vector_largest(bins, power);
    fourier_line_free(&line);
    free(power);
    return strongest;
}

double aliasing_in_time(const Couplings *couplings, const Ramp *ramp, long substeps,
                        const CloudMoments *moments, long count, double frequency) {
    const Problem *problem = couplings->problem;
    const Physics *physics = problem->physics;
    if (!(problem->graph->nodes[physics->potential].depends & ON_TIME || couplings->vary) || count == 0)
        return 0;

    Drive drive = {.problem = problem,
                   .ramp = ramp,
                   .couplings = couplings,
                   .potential = formula_open(problem->graph, physics->potential),
                   .variables = physics_end_variables(physics, END_INITIAL),
                   .places = PLACES_PER_AXIS * physics->dimensions};
    if (!physics_has_response(physics) && ramp_is_first_guess(ramp, problem) && !problem->optimize.seed) {
        drive.guesses = NEW(Formula, physics->control_count);
        for (int c = 0; c < physics->control_count; c++)
            drive.guesses[c] = formula_open(problem->graph, physics->controls[c].guess);
    }

    long steps = ramp->steps * substeps < MAX_STEPS_FOLLOWED ? ramp->steps * substeps : MAX_STEPS_FOLLOWED,
         length = 2;
    while (length < 2 * steps)
        length *= 2;
    double complex *phases = NEW(double complex, (drive.places * length));
    missed_phases(&drive, substeps, moments, count, steps, length, phases);
    double bin_width = 2 * PI * (double)substeps / ((double)length * problem->step);
    double fraction = strongest_drive(&drive, phases, length, FASTEST_RESPONSE * frequency / bin_width);

    free(phases);
    if (drive.guesses)
        for (int c = 0; c < physics->control_count; c++)
            formula_close(&drive.guesses[c]);
    free(drive.guesses);
    free(drive.variables);
    formula_close(&drive.potential);
    return fraction;
}
