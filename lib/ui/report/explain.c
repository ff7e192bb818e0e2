#include "ui/report/explain.h"

#include "base/system/memory_limit.h"
#include "gpe/hamiltonian/hamiltonian.h"
#include "gpe/observables/resolution.h"
#include "gpe/stationary/endpoints.h"
#include "gpe/trap/trap_shape.h"
#include "gpe/trap/well.h"
#include "model/problem/open.h"
#include "model/problem/trap.h"
#include "model/waveform/ramp.h"
#include "ui/report/decisions.h"
#include "ui/report/display.h"

#include <stdlib.h>

static void print_frequency(Buffer *out, const Physics *physics, double omega) {
    if (physics->natural)
        buffer_print(out, "%.6g\n", omega);
    else
        buffer_print(out, "%.6g rad/s = 2\u03C0 \u00D7 %.6g Hz\n", omega, omega / (2 * PI));
}

static void print_grid(Buffer *out, Problem *problem) {
    const Physics *physics = problem->physics;
    Display shown = display_of(problem->physics);
    for (int axis = 0; axis < physics->dimensions; axis++)
        buffer_print(out, "%s%d", axis ? " \u00D7 " : "", problem->grid.points[axis]);
    buffer_print(out, " points in ");
    for (int axis = 0; axis < physics->dimensions; axis++)
        buffer_print(out, "%s%g", axis ? " \u00D7 " : "", problem->grid.box[axis] / shown.length.size);

    buffer_print(out, "%s", shown.length.suffix);
    if (problem->grid.has_centre) {
        for (int axis = 0; axis < physics->dimensions; axis++)
            buffer_print(out, "%s%g", axis ? ", " : " about (",
                         problem->grid.centre[axis] / shown.length.size);
        buffer_print(out, ")%s", shown.length.suffix);
    }
    if (problem->grid.frame != FRAME_FIXED)
        buffer_print(out, problem->grid.frame == FRAME_FOLLOW ? " that follow the cloud"
                                                              : " that stretch with the cloud");
    if (problem->grid.steps)
        buffer_print(out, ", %ld steps of %g%s", problem->grid.steps, problem->step / shown.time.size,
                     shown.time.suffix);
    buffer_print(out, "%s\n", problem->grid.single ? ", single precision" : "");
}

static void print_further_terms(Buffer *out, const Problem *problem) {
    const Physics *physics = problem->physics;
    Problem last = problem_at(problem, END_TARGET);
    double unit = physics->natural ? 1 : PLANCK * pow(1e-6, physics->dimensions);
    if (problem->graph->nodes[physics->coupling_nodes[COUPLING_CONTACT]].depends)
        buffer_print(out, "           g changes, and ends at %g in those units\n",
                     last.couplings[COUPLING_CONTACT] / unit);
    if (physics->dipolar != 0)
        buffer_print(out, "           dipoles along (%.4g, %.4g, %.4g), with g_dd = %g in those units\n",
                     physics->dipole_axis[0], physics->dipole_axis[1], physics->dipole_axis[2],
                     physics->dipolar / unit);
    if (problem->couplings[COUPLING_LHY] != 0 || last.couplings[COUPLING_LHY] != 0)
        buffer_print(out, "           the Lee-Huang-Yang term, with \u03B3 from %g to %g%s\n",
                     problem->couplings[COUPLING_LHY], last.couplings[COUPLING_LHY],
                     physics->natural ? "" : " in SI");
    if (physics->loss > 0)
        buffer_print(out, "           three-body loss, with L\u2083N\u00B2 = %g%s\n", physics->loss,
                     physics->natural ? "" : " in SI");
}

static void print_times(Buffer *out, const Problem *problem) {
    const Physics *physics = problem->physics;
    DisplayUnit unit = display_of(physics).time;
    buffer_print(out, "time       a ramp of %g%s", physics->duration / unit.size, unit.suffix);
    if (problem->run_steps > problem->grid.steps)
        buffer_print(out, ", %g%s to settle",
                     (double)(problem->run_steps - problem->grid.steps) * problem->step / unit.size,
                     unit.suffix);
    buffer_print(out, ", then a hold of %g%s", (double)problem->hold_steps * problem->step / unit.size,
                 unit.suffix);
    if (problem->flight_steps)
        buffer_print(out, " and a flight of %g%s", physics->flight / unit.size, unit.suffix);
    buffer_print(out, "\n");
}

static void print_controls(Buffer *out, const Problem *problem) {
    const Physics *physics = problem->physics;
    for (const ControlSpec *c = physics->controls; c && c < physics->controls + physics->control_count; c++) {
        buffer_print(out, "control    %s, from %g to %g%s", c->name, c->end[END_INITIAL], c->end[END_TARGET],
                     c->is_free ? " or any other end" : "");
        if (isfinite(c->lowest))
            buffer_print(out, ", between %g and %g", c->lowest, c->highest);
        buffer_print(out, "%s\n", c->filter_count ? ", played through its [response]" : "");
    }

    for (int k = 0; k < physics->parameter_count; k++)
        buffer_print(out, "parameter  %s, %s\n", physics->parameters[k].name,
                     problem->optimize.vary == VARY_PARAMETERS ? "which the optimizer varies"
                                                               : "which stays as it is");
    for (int k = 0; k < physics->uncertain.count; k++)
        buffer_print(out, "uncertain  %s, by \u00B1 %s\n", physics->uncertain.entries[k].key,
                     physics->uncertain.entries[k].value);
}

static void print_setup(Buffer *out, Problem *problem) {
    const Physics *physics = problem->physics;
    if (physics->natural)
        buffer_print(out, "atoms      natural units, g = %g\n", problem->couplings[COUPLING_CONTACT]);
    else
        buffer_print(out, "atoms      mass %g kg, g = h \u00D7 %g Hz \u00B5m^%d\n", physics->mass,
                     problem->couplings[COUPLING_CONTACT] / PLANCK * pow(1e6, physics->dimensions),
                     physics->dimensions);

    print_further_terms(out, problem);
    buffer_print(out, "grid       %dD, ", physics->dimensions);
    print_grid(out, problem);
    if (problem->grid.steps)
        print_times(out, problem);
    print_controls(out, problem);

    buffer_print(out, "symmetry   the trap is always even in:");
    size_t before = out->size;
    for (int axis = 0; axis < physics->dimensions; axis++)
        if (trap_is_always_even(problem, axis))
            buffer_print(out, " %s%s", axis_names[axis], axis_may_fold(problem, axis) ? "" : " (not folded)");
    buffer_print(out, "%s", out->size == before ? " no axis" : "");

    for (int axis = 2; axis >= 0; axis--)
        if (equation_is_round(problem, axis)) {
            buffer_print(out, "; the problem is round about %s%s", axis_names[axis],
                         problem->grid.axial ? ", and its grid is axial"
                         : physics->stated.symmetry == SYMMETRY_AUTO
                             ? ", so grid.symmetry = axial would be quicker"
                             : "");
            break;
        }
    buffer_print(out, "\n");
}

static void print_depth_and_sag(Buffer *out, const Physics *physics, const TrapShape *shape) {
    Display shown = display_of(physics);
    if (isinf(shape->depth))
        buffer_print(out, "  depth: unlimited, V rises as far as it can be followed\n");
    else if (physics->natural)
        buffer_print(out, "  depth: %.5g\n", shape->depth);
    else
        buffer_print(out, "  depth: h \u00D7 %.5g Hz = k_B \u00D7 %.5g \u00B5K\n", shape->depth / PLANCK,
                     1e6 * shape->depth / BOLTZMANN);

    if (shape->sags)
        for (int axis = 0; axis < physics->dimensions; axis++)
            if (shape->sag[axis] != 0)
                buffer_print(out, "  sag along %s: %.4g%s\n", axis_names[axis],
                             shape->sag[axis] / shown.length.size, shown.length.suffix);
}

static void print_trap(Buffer *out, Problem *problem, End end) {
    const Physics *physics = problem->physics;
    if (trap_is_off(problem, end)) {
        buffer_print(out, "\n%s trap: none, V is level\n", end_names[end]);
        return;
    }

    Display shown = display_of(problem->physics);
    TrapShape shape = trap_shape(problem, end);
    buffer_print(out, "\n%s trap: lowest at", end_names[end]);
    for (int axis = 0; axis < physics->dimensions; axis++)
        buffer_print(out, " %s = %.4g%s,", axis_names[axis], shape.minimum[axis] / shown.length.size,
                     shown.length.suffix);
    buffer_print(out, " where V = %s%.8g%s\n", physics->natural ? "" : "h \u00D7 ",
                 shape.floor / shown.energy.size, shown.energy.suffix);

    if (!shape.has_well && !shape.is_periodic) {
        buffer_print(out, "  that is on the box's edge: there is no well in the box, and so no frequency\n");
        if (!state_is_given(&physics->state[end]))
            warn("the %s trap has no well inside the box; deepen the trap, or move grid.centre to it",
                 end_names[end]);
        return;
    }

    for (int axis = 0; axis < physics->dimensions; axis++) {
        buffer_print(out, "  frequency %s %s: ", shape.tilted ? "near" : "along", axis_names[axis]);
        if (shape.has_cusp[axis])
            buffer_print(out, "none, the trap has a cusp here\n");
        else if (shape.omega[axis] > 0)
            print_frequency(out, physics, shape.omega[axis]);
        else
            buffer_print(out, "none, the trap does not curve upwards here\n");
    }

    if (shape.has_well)
        print_depth_and_sag(out, problem->physics, &shape);
}

static void print_named_frequencies(Buffer *out, const Problem *problem) {
    const char *heading = "\nnamed frequencies, read as angular ones (Hz is 1/s, and holds no 2\u03C0):\n";
    const Physics *physics = problem->physics;
    double *ends[2] = {physics_end_variables(physics, END_INITIAL),
                       physics_end_variables(physics, END_TARGET)};

    for (int s = physics->first_definition; s < physics->scope.count; s++) {
        const Symbol *symbol = &physics->scope.symbols[s];
        if (!dimension_is(symbol->value.dimension, FREQUENCY) ||
            problem->graph->nodes[symbol->value.node].depends & ON_POSITION)
            continue;
        double first = graph_value(problem->graph, symbol->value.node, ends[0]),
               last = graph_value(problem->graph, symbol->value.node, ends[1]);
        buffer_print(out, "%s  %-12s %s", heading, symbol->name, first == last ? "" : "from ");
        print_frequency(out, physics, first);
        if (first != last) {
            buffer_print(out, "  %-12s   to ", "");
            print_frequency(out, physics, last);
        }
        heading = "";
    }

    free(ends[0]);
    free(ends[1]);
}

static void check_along_guess(const Problem *problem) {
    enum { PARTS = 6 };
    Ramp guess = ramp_first_guess(problem);
    Grid grid = grid_of(problem, 0);
    double *variables = physics_end_variables(problem->physics, END_INITIAL);
    for (int part = 1; part < PARTS; part++) {
        ramp_variables(&guess, problem, (double)problem->grid.steps * part / PARTS, variables);
        fail_on(trap_check_finite(problem, problem->physics->potential, &grid, variables));
    }
    free(variables);
    ramp_free(&guess);
}

void explain_rungs(Buffer *out, const Problem *problem) {
    for (int r = 0; r < problem->physics->keys.rung_count; r++) {
        Problem rung = {0};
        problem_read_rung(&rung, problem, problem->physics->keys.rungs[r]);
        buffer_print(out, "%ld\n", rung.physics->source.rung);
        problem_free(&rung);
    }
}

void explain_problem(Buffer *out, Problem *problem) {
    const double states_held = 6; // by the rough solver that finds the wells
    memory_require(sizeof(double complex) * states_held * (double)problem_grid_size(problem), "this problem",
                   "use fewer grid.points");
    endpoints_place(problem);
    print_setup(out, problem);
    for (int r = 0; r < problem->physics->keys.rung_count; r++) {
        Problem rung = {0};
        problem_read_rung(&rung, problem, problem->physics->keys.rungs[r]);
        buffer_print(out, "rung %-5ld ", rung.physics->source.rung);
        print_grid(out, &rung);
        problem_free(&rung);
    }

    decisions_print(out, problem);

    Problem at_target = problem_at(problem, END_TARGET);
    print_trap(out, problem, END_INITIAL);
    if (!problem->has_target)
        buffer_print(out, "\nthe ramp ends without a well that holds the atoms, so there is no target\n");
    else if (!physics_ends_are_alike(problem->physics))
        print_trap(out, &at_target, END_TARGET);
    print_named_frequencies(out, problem);
    if (problem->grid.steps && problem->grid.frame == FRAME_FIXED)
        check_along_guess(problem);
    if (problem->grid.steps)
        warn_of_long_step(problem);
}
