#include "gpe/stationary/max_atoms.h"

#include "gpe/trap/escape_energy.h"
#include "gpe/trap/trap_shape.h"

#include <stdlib.h>

static Where where_is_the_trap(const Physics *physics, End end) {
    const Entry *own = keys_find(&physics->keys, end_names[end], "V");
    return own ? own->where : scope_find(&physics->scope, "V")->where;
}

// Two digits, rounded down.
static double two_digits(double number) {
    double unit = pow(10, floor(log10(number)) - 1);
    return floor(number / unit) * unit;
}

// What to tell the user if only `fraction` of the atoms would stay.
static const char *spill_remedy(Arena *arena, const Problem *problem, double fraction) {
    const Physics *physics = problem->physics;
    if (!(fraction > 0))
        return ", and it is too shallow for even one; deepen it";
    if (physics->atom_number > 0)
        return arena_format(arena, ". It holds about %.0f; lower atoms.number to that, or deepen the trap",
                            two_digits(fraction * physics->atom_number));

    const char *unit =
        physics->natural ? "" : dimension_unit(arena, dimension_product(ENERGY, LENGTH, physics->dimensions));
    return arena_format(
        arena, ". It holds about %.2g times as many; lower atoms.coupling to %.2g%s%s, or deepen the trap",
        two_digits(fraction), two_digits(fraction * problem->couplings[COUPLING_CONTACT]), *unit ? " " : "",
        unit);
}

static Failure *spill(const Problem *problem, End end, double fraction) {
    Arena arena = {0};
    Failure *failure = failure_at(
        FAILURE_SPILL, where_is_the_trap(problem->physics, end),
        "the %s trap cannot hold these atoms: their chemical potential exceeds its depth, so they spill%s",
        end_names[end], spill_remedy(&arena, problem, fraction));
    arena_free(&arena);
    return failure;
}

// The fraction of the atoms that fills the well to `depth` in the Thomas-Fermi approximation. With kinetic
// energy, fewer atoms do.
static double thomas_fermi_fraction(const StationarySolver *solver, double depth) {
    double complex *trap = field_download(solver->hamiltonian.space, solver->trap);
    double room = 0;
    for (long i = 0; i < solver->hamiltonian.space->grid.size; i++)
        room += fmax(depth - creal(trap[i]), 0) / grid_density_factor(&solver->hamiltonian.space->grid, i);
    free(trap);
    return room / equation_min_coupling(solver->hamiltonian.equation);
}

// The advice has only two digits.
static const double ROUGH_TOLERANCE = 1e-3;

static double mu_of_fraction(const StationarySolver *solver, Field *phi, Field *work, double fraction,
                             bool has_start) {
    StationarySolver fewer = *solver;
    fewer.hamiltonian.equation = equation_with_fraction(solver->hamiltonian.equation, fraction);
    fewer.tolerance = ROUGH_TOLERANCE;
    return (has_start ? solve_by_cg(&fewer, phi) : solver_run_from_scratch(&fewer, phi, work)).mu;
}

// The fraction of the atoms with which mu comes just short of the escape energy. It is approached from below,
// where states converge quickly.
static double fraction_held(const StationarySolver *solver, Field *phi, Field *work, double depth) {
    enum { MAX_TRIES = 30 };
    const double few = 1e-9;         // a fraction of the atoms that acts as an ideal gas
    const double near_enough = 0.99; // the advice has two digits
    const double min_filled = 1e-3;  // limits the growth in one try
    double ideal = mu_of_fraction(solver, phi, work, few, false), held = few, spilt = 1;
    if (equation_min_coupling(solver->hamiltonian.equation) <= 0 || ideal >= depth)
        return 0;

    // mu rises at most in proportion to the atoms, and at least as their power 2/5.
    double fraction = fmin(0.5, 0.5 * thomas_fermi_fraction(solver, depth));
    for (int tries = 0; tries < MAX_TRIES && held < near_enough * spilt; tries++) {
        double filled = (mu_of_fraction(solver, phi, work, fraction, true) - ideal) / (depth - ideal);
        if (filled < 1)
            held = fraction;
        else
            spilt = fraction;
        if (filled > near_enough && filled < 1)
            break;
        fraction = filled < 1 ? fraction * pow(fmax(filled, min_filled), -1.5) : 0;
        fraction = fraction > held && fraction < spilt ? fraction : fmax(sqrt(held * spilt), spilt / 4);
    }
    return held;
}

// A well that is shallower than this fraction of the largest |V| in the box is rounding.
static const double ROUNDING_OF_TILT = 1e-9;

// Whether the trap would have a well in the box but for gravity. A trap that is off has none either way.
static bool is_tipped_over(Problem *problem, End end, const Grid *grid, double *variables) {
    int weightless = trap_without_gravity(problem, end);
    if (weightless < 0)
        return false;

    Well upright = well_find(problem, weightless, grid, variables, -INFINITY);
    free(upright.trap);
    if (isinf(upright.escape_energy))
        return false;

    // What is left of a trap that is off is the rounding of the force.
    double tilt = 0, *tilted = trap_sample(problem, problem->physics->state[end].potential, grid, variables);
    for (long i = 0; i < grid->size; i++)
        tilt = fmax(tilt, fabs(tilted[i]));
    free(tilted);
    if (upright.escape_energy - upright.floor < ROUNDING_OF_TILT * tilt)
        return false;

    // A well may only have sagged out of the box. A trap of finite depth then has it somewhere on its slopes.
    grid_position(grid, upright.lowest, variables);
    WellDepth well_depth = escape_energy_find(problem, weightless, variables, ANY_ESCAPE_ENERGY);
    return isfinite(well_depth.level) &&
           !trap_has_well_nearby(problem, problem->physics->state[end].potential, variables);
}

// The failure for a well in which mu reaches the escape energy. NULL if only the box is at fault, which the
// warnings then say.
static Failure *spill_unless_box_is_small(const StationarySolver *solver, End end, const Well *well) {
    Problem *problem = solver->hamiltonian.problem;
    const Physics *physics = problem->physics;
    Space *space = solver->hamiltonian.space;
    double *variables = physics_end_variables(physics, end);
    grid_position(&space->grid, well->lowest, variables);
    double needed = physics->hbar * equation_min_coupling(equation_of(problem, 1));
    WellDepth well_depth = escape_energy_find(problem, physics->state[end].potential, variables,
                                              escape_energy_beyond_box(well, physics->hbar, needed));
    free(variables);

    if (saddle_is_in_box(well_depth, well, physics->hbar)) {
        Field *phi = field_new(space), *work = field_new(space);
        double held = fraction_held(solver, phi, work, well->escape_energy - well->floor);
        field_free(space, work);
        field_free(space, phi);
        return spill(problem, end, held);
    }

    const double left_by_kinetic_energy = 0.8; // of the Thomas-Fermi capacity
    return well_depth.capacity < needed
               ? spill(problem, end, left_by_kinetic_energy * well_depth.capacity / needed)
               : NULL;
}

Failure *check_trap_holds_atoms(const StationarySolver *solver, End end, const Well *well, double mu) {
    Problem *problem = solver->hamiltonian.problem;
    double depth = well->escape_energy - well->floor;
    if (isinf(depth) && isnan(mu)) {
        double *variables = physics_end_variables(problem->physics, end);
        bool has_no_well = is_tipped_over(problem, end, &solver->hamiltonian.space->grid, variables);
        free(variables);
        if (has_no_well)
            return failure_at(
                FAILURE_SPILL, where_is_the_trap(problem->physics, end),
                "the %s trap cannot hold any atoms: its uniform force, such as gravity, leaves it no "
                "well; deepen it",
                end_names[end]);
    }

    bool is_sure_to_spill = isnan(mu) && well->basins == 1 &&
                            equation_min_coupling(solver->hamiltonian.equation) > 0 &&
                            thomas_fermi_fraction(solver, depth) < 1;
    return is_sure_to_spill || mu >= depth ? spill_unless_box_is_small(solver, end, well) : NULL;
}
