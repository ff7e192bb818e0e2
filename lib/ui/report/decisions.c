#include "ui/report/decisions.h"

#include "gpe/cloud/filled_axes.h"
#include "gpe/stationary/competing_well.h"
#include "gpe/stationary/endpoints.h"
#include "gpe/stationary/occupation.h"
#include "gpe/trap/flight_force.h"
#include "gpe/trap/trap_shape.h"
#include "ui/report/display.h"

#include <stdlib.h>

// A state on more points than these would keep the user waiting.
static const long MAX_POINTS = 1L << 22;

// More wells than these are not listed one by one.
enum { MAX_LISTED = 4 };

static void print_place(Buffer *out, const Problem *problem, const double point[3]) {
    const double negligible = 1e-3; // of a cell
    const Physics *physics = problem->physics;
    DisplayUnit unit = display_of(problem->physics).length;
    for (int a = 0; a < physics->dimensions; a++) {
        bool is_zero = fabs(point[a]) < negligible * problem->grid.box[a] / problem->grid.points[a];
        buffer_print(out, "%s%.4g",
                     a                         ? ", "
                     : physics->dimensions > 1 ? "("
                                               : "x = ",
                     is_zero ? 0 : point[a] / unit.size);
    }
    buffer_print(out, "%s%s", physics->dimensions > 1 ? ")" : "", unit.suffix);
}

static void print_occupation(Buffer *out, const Problem *problem, const Occupation *found) {
    buffer_print(out, "fills %d well%s", found->count, found->count == 1 ? "" : "s");
    if (found->count > MAX_LISTED) {
        buffer_print(out, ", from ");
        print_place(out, problem, found->wells[0].centre);
        buffer_print(out, " to ");
        print_place(out, problem, found->wells[found->count - 1].centre);
        return;
    }

    for (int k = 0; k < found->count; k++) {
        if (found->count > 1)
            buffer_print(out, "%s %.3g %%", k ? "," : ":", 100 * found->wells[k].fraction);
        buffer_print(out, "%s about ", found->count > 1 ? "" : ",");
        print_place(out, problem, found->wells[k].centre);
    }
}

// Whether the state has few atoms where V is lowest. Gives the place where it has most.
static bool avoids_lowest_point(const Problem *problem, End end, const State *state, double peak[3]) {
    const double few = 0.5; // of the highest amplitude
    Grid grid = grid_of(problem, 0);
    Well well = well_at_end(problem, end, &grid, -INFINITY);
    free(well.trap);

    long densest = 0;
    for (long i = 1; i < grid.size; i++)
        densest = cabs(state->psi[i]) > cabs(state->psi[densest]) ? i : densest;
    grid_position(&grid, densest, peak);
    return cabs(state->psi[well.lowest]) < few * cabs(state->psi[densest]);
}

// The trap is described at its lowest point, which may be a narrow dimple beside the well that has the atoms.
static void print_densest_well(Buffer *out, Problem *problem, End end, const State *state) {
    const Physics *physics = problem->physics;
    double peak[3] = {0};
    if (!avoids_lowest_point(problem, end, state, peak))
        return;
    TrapShape shape = trap_shape_near(problem, end, peak), lowest = trap_shape(problem, end);
    if (!shape.has_well || !is_clearly_above(shape.floor, lowest.floor))
        return;

    buffer_print(out, "           it is densest not where V is lowest, but in the well at ");
    print_place(out, problem, shape.minimum);
    buffer_print(out, ", with the frequenc%s", physics->dimensions > 1 ? "ies" : "y");
    for (int a = 0; a < physics->dimensions; a++)
        buffer_print(out, physics->natural ? "%s %.6g" : "%s 2\u03C0 \u00D7 %.6g Hz", a ? "," : "",
                     shape.omega[a] / (physics->natural ? 1 : 2 * PI));
    buffer_print(out, "\n");
}

static void print_wells(Buffer *out, Problem *whole, End end) {
    Problem problem = problem_at(whole, end);
    buffer_print(out, "wells      the %s state ", end_names[end]);
    if (state_is_given(&problem.physics->state[end])) {
        buffer_print(out, "is given, so none is sought\n");
        return;
    }

    Grid grid = grid_of(&problem, endpoints_foldable(whole));
    if (grid.size > MAX_POINTS) {
        buffer_print(out, "has too many points to be solved here; try a --rung\n");
        return;
    }

    State state = stationary_state_roughly(&problem, &cpu_backend, end, grid);
    Occupation found = occupation_of(&problem, end, &state);
    bool is_held = !state.is_unbound || state.periodic;
    if (is_held)
        print_occupation(out, &problem, &found);
    buffer_print(out, "%s\n", is_held ? "" : "has none in the box");
    if (is_held && problem.physics->state[end].odd_axis < 0)
        print_densest_well(out, &problem, end, &state);

    LocalMinimum competing_well = competing_well_of(&problem, end, &state);
    warn_of_competing_well(problem.physics, end, &competing_well);
    arena_free(&found.arena);
    free(state.psi);
}

static void print_periodic_axes(Buffer *out, const Problem *problem) {
    unsigned filled = filled_axes(problem);
    buffer_print(out, "periodic  ");
    for (int a = 0; a < problem->physics->dimensions; a++)
        if (filled >> a & 1)
            buffer_print(out, " %s", axis_names[a]);
    buffer_print(out, "%s, %s\n", filled ? "" : " none",
                 !physics_leaves_open(problem->physics, "periodic") ? "as grid.periodic says"
                 : filled ? "which the gas fills; grid.periodic overrides this"
                          : "since the gas fills no axis; grid.periodic overrides this");
}

void decisions_print(Buffer *out, Problem *problem) {
    const Physics *physics = problem->physics;
    End last = physics_ends_are_alike(physics) ? END_INITIAL : problem_last_end(problem);
    for (End end = END_INITIAL; end <= last; end++)
        print_wells(out, problem, end);
    print_periodic_axes(out, problem);
    if (physics->flight == 0)
        return;

    Arena arena = {0};
    buffer_print(out, "flight     %s%s\n", flight_force_text(&arena, problem),
                 physics->flight_potential < 0 ? "; time.flight_V overrides this" : "");
    warn_of_flight_force(problem);
    arena_free(&arena);
}
