// Before any real work, the GPU takes a few steps on a small grid, there and back, and must agree with the
// CPU.
#include "backend/cuda/select.h"

#include "backend/cuda/space.h"
#include "backend/interface/field.h"
#include "base/core/random.h"
#include "maths/expr/derive.h"
#include "model/problem/open.h"

#include <stdlib.h>

enum { STEPS = 4, CONTROLS = 2, FOLDED_X_AND_Z = 5 };

static const char probe_text[] = "[atoms]\nunits = natural\ncoupling = 1\n"
                                 "[controls]\na = 0\nb = 0\n"
                                 "[potential]\nV = a*x^2 + sqrt(1 + (y - b)^2 + z^2) + b*exp(-x^2 - y^2)\n"
                                 "[grid]\nbox = 6, 7, 5\npoints = 12, 7, 10\n";

// Leaves the smoothed final state in `found`, followed by the sums of the backward run.
static void run_probe(const Backend *backend, const Grid *grid, const Program *program, bool single,
                      double complex *found) {
    uint64_t seed = 1;
    for (long i = 0; i < grid->size; i++) {
        double re = random_signed(&seed);
        found[i] = re + I * random_signed(&seed);
    }

    double *uniforms = NEW(double, (long)STEPS * program->uniform_count);
    for (long n = 0; n < STEPS; n++)
        program_uniforms(program, (double[]){0, 0, 0, 0, 1 + 0.1 * (double)n, 0.3 * (double)n},
                         uniforms + n * program->uniform_count);

    Space *space = backend->open(grid, 1);
    Field *field = field_new(space);
    Stepper *stepper = stepper_new(
        space,
        &(StepperOptions){
            program, {.slopes = CONTROLS}, .step = 0.05, .hbar = 1, .single = single, .adjoint = true});
    backend->upload(space, field, found);
    field_normalize(space, field);
    stepper->ops->load(stepper, FIELD_PSI, field);
    stepper->ops->load(stepper, FIELD_CHI, field);

    NodeTerms nodes[STEPS + 1];
    for (int n = 0; n <= STEPS; n++)
        nodes[n] = (NodeTerms){{20}};
    StepBatch batch = {
        STEPS, uniforms, nodes, .tape = -1, .end_stage = STEPS + 1, .sums = (double *)(found + grid->size)};
    stepper->ops->advance(stepper, &batch, false);
    stepper->ops->store(stepper, field);
    stepper->ops->advance(stepper, &batch, true);
    field_diffuse(space, field, field, 0.05);
    backend->download(space, field, found);
    stepper->ops->destroy(stepper);

    field_free(space, field);
    backend->close(space);
    free(uniforms);
}

// The norm of the difference from the CPU that is allowed: well above rounding, and far below any real fault.
static const double SINGLE_TOLERANCE = 1e-4, DOUBLE_TOLERANCE = 1e-11;

const Backend *cuda_select(void) {
    device_require();
    Problem problem = {0};
    problem_read(&problem, &(ProblemSource){"the GPU's check", probe_text}, (Words){0});
    Grid grid = grid_of(&problem, FOLDED_X_AND_Z);
    TensorGrid tensor_grid = grid_as_tensor(&problem.arena, &grid);
    int roots[1 + CONTROLS] = {problem.physics->potential};
    for (int c = 0; c < CONTROLS; c++)
        roots[1 + c] = graph_derivative(problem.graph, problem.physics->potential, VARIABLE_CONTROL + c);
    Program *program = program_new(problem.graph, roots, 1 + CONTROLS, 1, &tensor_grid, false);

    long count = grid.size + (STEPS + 1) * CONTROLS / 2;
    double complex *expected = NEW(double complex, 2 * count), *found = expected + count;
    for (int single = 0; single < 2; single++) {
        run_probe(&cpu_backend, &grid, program, single, expected);
        run_probe(&cuda_backend, &grid, program, single, found);
        double error = 0;
        for (long i = 0; i < count; i++)
            error += pow(cabs(found[i] - expected[i]), 2);
        if (!(sqrt(error) <= (single ? SINGLE_TOLERANCE : DOUBLE_TOLERANCE)))
            fail_run(
                "the GPU and the CPU differ by %.1e on a small check in %s precision, so the GPU's results "
                "cannot be trusted; run 'make test-cuda' and report what it says, or use --device cpu",
                sqrt(error), single ? "single" : "double");
    }

    free(expected);
    program_free(program);
    problem_free(&problem);
    return &cuda_backend;
}
