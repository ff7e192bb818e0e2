// The fused sweeps of a back end, with every way of rewinding, against the plain step.
//
//   sweeps [cuda]
#include "base/core/random.h"
#include "base/core/vector.h"
#include "check.h"
#include "gpe/dynamics/reference_step.h"
#include "gpe/gradient/adjoint.h"
#include "model/problem/open.h"

#include <stdlib.h>

typedef struct {
    const char *coupling, *potential, *box, *points;
    long steps;
    const char *frame, *absorb, *symmetry;
} Case;

static const Case cases[] = {
    {"0", "(x - a)^2/2 + b*cos(x + t)", "14", "45", 270},
    {"-2", "(1 + a)*x^2/2 + b*exp(-x^2)", "14", "160", 20},
    {"30", "(1 + a)*x^2 + (y - b)^2", "10, 12", "24, 21", 18},
    {"30", "sqrt(1 + a*x^2 + y^2) + b*x^2*y^2/50", "10, 12", "132, 8", 9},
    {"50", "(1 + a)*x^2 + sqrt(1 + (y - b)^2 + z^2)", "8, 9, 7", "12, 9, 10", 10},
    {"3", "(x - a)^2/2 + b*cos(x + t)", "14", "45", 270, "follow"},
    {"3", "(1 + a)*x^2/2 + b*cos(x)", "14", "132", 21, "stretch"},
    {"50", "(1 + a)*x^2 + sqrt(1 + (y - b)^2 + z^2)", "8, 9, 7", "12, 9, 10", 10, "stretch"},
    {"30", "(1 + a)*x^2 + (y - b)^2", "10, 12", "24, 21", 18, "fixed", "3"},
    {"30", "(1 + a)*x^2 + (y - b)^2", "10, 12", "12, 10", 18, "follow", "2"},
    {"5*a - b\nlhy_coupling = 20 + 9*b\nthree_body_loss = 40", "(1 + a)*x^2 + (y - b)^2", "10, 12", "12, 10",
     18, "stretch", "2"},
    {"50*b\ndipolar_coupling = 90\nlhy_coupling = 200", "(1 + a)*x^2 + sqrt(1 + (y - b)^2 + z^2)", "8, 9, 7",
     "8, 5, 6", 3},
    {"50\ndipolar_coupling = 90\ndipole_axis = 1, 0, 2\nthree_body_loss = 900", "(x - a)^2 + y^2 + b*z^2",
     "8, 9, 7", "7, 6, 4", 3, "follow", "0"},

    // Potentials that separate, in part or wholly, and on planes of more than one block.
    {"20", "-30/(1 + (x - a)^2/9)*exp(-(y^2 + z^2)/(9 + (x - a)^2)) + b*z", "8, 9, 7", "6, 22, 18", 5,
     "follow"},
    {"20", "sqrt(1 + a*x^2 + exp(b*y - z^2)) + (x + a*y + b*z)^2/9", "8, 9, 7", "5, 6, 7", 5, "stretch"},
    {"20", "-9*exp(-(x - a)^2 - b*y^2)/(1 + b*x^2) + tanh(y - a)", "8, 9", "10, 7", 9},

    // Potentials whose separated forms would overflow, or take the root of a negative number.
    {"20", "exp((800 + a)*(1 - x^2/900) - (799 + b + y^2/9))", "8, 9", "12, 10", 9},
    {"20", "sqrt(((1 + a)*x - (1 + a)*y)^2) + b*x^2", "9.1, 9.1", "14, 14", 9},

    // Axial grids.
    {"30*b", "(1 + a)*(x^2 + y^2) + (z - b)^2", "8, 8, 7", "14, 14, 9", 9, "fixed", NULL, "axial"},
    {"30\nlhy_coupling = 20 + 9*b\nthree_body_loss = 400", "(1 + a)*(y^2 + z^2) + b*x^2", "9, 8, 8",
     "140, 10, 10", 6, "stretch", "2", "axial"},
    {"50\ndipolar_coupling = 90\ndipole_axis = 0, 1, 0", "sqrt(1 + a*(x^2 + z^2)) + (y - b)^2", "8, 7, 8",
     "12, 6, 12", 4, "follow", NULL, "axial"},
    {"30", "(1 + a)*(x^2 + y^2) + b*exp(-x^2 - y^2)", "10, 10", "70, 70", 9, "stretch", NULL, "axial"},
};

static const char *text_of(Arena *arena, const Case *c, bool single, bool stored) {
    return arena_format(
        arena,
        "[atoms]\nunits = natural\ncoupling = %s\n[controls]\na = t/duration\nb = "
        "sin(3*t)\n[potential]\nV = %s\n"
        "[time]\nduration = %ld*0.004\n[grid]\nbox = %s\npoints = %s\nstep = "
        "0.004\nframe = %s\nabsorb = %s\nsymmetry = %s\nprecision = %s\n[optimize]\nmemory = %s\n",
        c->coupling, c->potential, c->steps, c->box, c->points, c->frame ? c->frame : "fixed",
        c->absorb ? c->absorb : "0", c->symmetry ? c->symmetry : "auto", single ? "single" : "double",
        stored ? "1e8" : "0");
}

// A cloud with seeded ripples, so that every wave number counts.
static double complex *rippled_state(const Problem *problem, uint64_t seed) {
    Grid grid = grid_of(problem, 0);
    double complex *psi = NEW(double complex, grid.size);
    for (long i = 0; i < grid.size; i++) {
        double r[3] = {0}, re = random_signed(&seed), im = random_signed(&seed);
        grid_position(&grid, i, r);
        psi[i] = exp(-(r[0] * r[0] + r[1] * r[1] + r[2] * r[2]) / 4) * (1 + 0.1 * (re + I * im));
    }
    return psi;
}

// On the frame's path of the last run.
static ReferenceStep step_of(const Evolution *e, const Ramp *ramp, long n) {
    const ComovingFrame *path = e->tracker.path;
    return (ReferenceStep){
        &e->hamiltonian, &e->couplings, ramp, n, path ? path[n] : e->frame, path ? path[n + 1] : e->frame};
}

// Leaves the last state in `last`. The cost is Re <target, psi(T)>.
static void run_plainly(const Evolution *e, const Ramp *ramp, Field *last, double *derivative) {
    Space *space = e->hamiltonian.space;
    Field **states = NEW(Field *, ramp->steps), *chi = field_new(space);
    field_copy(space, last, e->initial);
    for (long n = 0; n < ramp->steps; n++) {
        field_copy(space, states[n] = field_new(space), last);
        ReferenceStep step = step_of(e, ramp, n);
        reference_step(&step, last);
    }

    field_copy(space, chi, e->target);
    for (long n = ramp->steps - 1; n >= 0; n--) {
        ReferenceStep step = step_of(e, ramp, n);
        reference_step_adjoint(&step, states[n], chi, derivative);
        field_free(space, states[n]);
    }
    field_free(space, chi);
    free(states);
}

static void compare(const Backend *backend, const Case *c, bool folded, bool single, Rewind way) {
    Problem problem = {0};
    problem_read(&problem, &(ProblemSource){"test", text_of(&problem.arena, c, single, way == REWIND_STORED)},
                 (Words){0});
    double complex *initial = rippled_state(&problem, 1), *target = rippled_state(&problem, 2);
    EvolutionOptions options = {backend, initial, target, folded ? equation_foldable_axes(&problem) : 0};
    Adjoint adjoint = adjoint_plan(&problem, &options, way == REWIND_REVERSED);
    Evolution e;
    evolution_open(&e, &problem, options);

    Ramp ramp = ramp_first_guess(&problem), expected = ramp_new(&problem), found = ramp_new(&problem);
    double tolerance = single ? 2e-4 : 1e-12;
    CHECK(grid_is_axial(&e.hamiltonian.space->grid) == (folded && c->symmetry),
          "%s: the grid is of the wrong kind", c->potential);
    adjoint_forward(&adjoint, &e, &ramp);
    run_plainly(&e, &ramp, e.work, expected.values);
    evolution_fetch(&e);
    double apart = field_combine(e.hamiltonian.space, e.work, 1, e.work, -1, e.psi);
    CHECK(apart < tolerance, "%s: the states differ by %g", c->potential, apart);

    adjoint_backward(&adjoint, &e, &ramp, e.target, found.values);
    CHECK(adjoint.taken == way, "%s: way %d was taken for %d", c->potential, adjoint.taken, way);
    vector_add(ramp_size(&ramp), found.values, -1, expected.values);
    apart =
        vector_largest(ramp_size(&ramp), found.values) / vector_largest(ramp_size(&ramp), expected.values);
    CHECK(apart < 10 * tolerance, "%s: the gradients differ by %g in way %d", c->potential, apart, way);

    ramp_free(&found);
    ramp_free(&expected);
    ramp_free(&ramp);
    adjoint_close(&adjoint, &e);
    evolution_close(&e);
    free(target);
    free(initial);
    problem_free(&problem);
}

int main(int argc, char **argv) {
    const Backend *backend = backend_named(argc > 1 ? argv[1] : NULL);
    for (int c = 0; c < COUNT_OF(cases); c++) {
        // The stand-in for CUDA is slow, so it gets fewer steps, and each other way in one variant.
        Case own = cases[c];
        own.steps = argc > 1 && own.steps > 20 ? 20 : own.steps;
        for (int variant = 0; variant < 4; variant++)
            for (Rewind way = REWIND_STORED; way <= REWIND_RECOMPUTED; way++)
                if ((way != REWIND_REVERSED || !cases[c].absorb) && // those cases lose atoms
                    (argc == 1 || way == REWIND_STORED || variant == (c + (int)way) % 4))
                    compare(backend, &own, variant & 1, variant & 2, way);
    }
    return checks_done();
}
