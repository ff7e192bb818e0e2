// The time step's kernels, which run around cuFFT's transforms.
#include "backend/cuda/thread.cuh"

#include "backend/interface/kinetic_maths.h"
#include "model/equation/phase.h"

POINTWISE double *register_of(const ProgramLaunch *program, int index) {
    return program->registers + index * thread_count() + thread_number();
}

POINTWISE double fetch(const ProgramLaunch *program, Operand operand, const int j[3]) {
    if (operand.source == FROM_UNIFORM)
        return program->uniforms[operand.index];
    if (operand.source == FROM_REGISTER)
        return *register_of(program, operand.index);
    const Table *table = program->tables + operand.index;
    return program->table_data[table->offset + j[0] * table->stride[0] + j[1] * table->stride[1] +
                               j[2] * table->stride[2]];
}

// All threads take the same branches. Returns V, and leaves any derivatives in their registers.
POINTWISE double run_program(const Launch *launch, long i, int end) {
    const ProgramLaunch *program = &launch->program;
    int j[3];
    split_index(&launch->grid, i, j);
    for (const Instruction *at = program->code; at < program->code + end; at++)
        *register_of(program, at->out) =
            op_value(at->op, fetch(program, at->in[0], j), fetch(program, at->in[1], j),
                     fetch(program, at->in[2], j), program->splines + at->spline, at->slope);
    return *register_of(program, program->outputs[0]);
}

// The phase of the trap and the dipoles, in units of 2 pi. Keeps the new V for the next node.
POINTWISE Real trap_at(const Launch *launch, PhaseRates rates, long i, int end) {
    const PhaseLaunch *phase = &launch->phase;
    double fresh = phase->has_fresh ? run_program(launch, i, end) : phase->kept[i];
    double other = phase->has_kept ? phase->kept[i] : fresh;
    phase->kept[i] = fresh;
    double dipolar =
        phase->dipolar[0] ? phase->tau * phase->dipolar_strength / (2 * PI) * phase->dipolar[0][i] : 0;
    return trap_turns(rates, other, fresh) + (Real)dipolar;
}

POINTWISE double output_of(const Launch *launch, int output) {
    return *register_of(&launch->program, launch->program.outputs[output]);
}

POINTWISE double *own_sum(double *sums, long index) {
    return sums + index * thread_count() + thread_number();
}

POINTWISE Real factor_at(const Launch *launch, long i) {
    return launch->grid.density_factor ? (Real)launch->grid.density_factor[i] : 1;
}

// Half a step. The loss goes as the square of the density, so the density's factor squared acts as one on the
// time.
POINTWISE double loss_time(const Launch *launch, long i) {
    return launch->phase.step / 2 * factor_at(launch, i) * factor_at(launch, i);
}

POINTWISE Complex absorbed(const Launch *launch, long i, Complex value) {
    const double *const *absorber = launch->phase.absorber;
    if (!absorber[0])
        return value;

    int j[3];
    split_index(&launch->grid, i, j);
    return complex_scaled((Real)(absorber[0][j[0]] * absorber[1][j[1]] * absorber[2][j[2]]), value);
}

// Half a step's losses stand on each side of the kinetic step: the absorber next to it, and three-body loss
// further out.
POINTWISE Complex psi_arrived(const Launch *launch, long i) {
    const PhaseLaunch *phase = &launch->phase;
    Complex psi = ((const Complex *)phase->psi)[i];
    if (!phase->arrives)
        return psi;
    psi = absorbed(launch, i, psi);
    return phase->local.loss == 0 ? psi : local_loss(phase->local, loss_time(launch, i), psi);
}

POINTWISE Complex psi_departing(const Launch *launch, long i, Complex psi) {
    const PhaseLaunch *phase = &launch->phase;
    if (!phase->departs)
        return psi;
    return absorbed(launch, i,
                    phase->local.loss == 0 ? psi : local_loss(phase->local, loss_time(launch, i), psi));
}

// Backwards, the state after the phase.
POINTWISE Complex psi_recalled(const PhaseLaunch *phase, long i) {
    return ((const Complex *)(phase->tape ? phase->tape : phase->psi))[i];
}

POINTWISE Complex chi_arrived(const Launch *launch, long i) {
    const PhaseLaunch *phase = &launch->phase;
    Complex chi = ((const Complex *)phase->chi)[i];
    if (!phase->arrives)
        return chi;
    chi = absorbed(launch, i, chi);
    return phase->local.loss == 0
               ? chi
               : local_loss_adjoint(phase->local, loss_time(launch, i), psi_recalled(phase, i), chi);
}

POINTWISE Complex chi_departing(const Launch *launch, long i, PhaseAdjoint back) {
    const PhaseLaunch *phase = &launch->phase;
    if (!phase->departs)
        return back.chi;
    if (phase->local.loss != 0)
        back.chi =
            local_loss_adjoint(phase->local, loss_time(launch, i),
                               local_before_loss(phase->local, loss_time(launch, i), back.psi), back.chi);
    return absorbed(launch, i, back.chi);
}

// The densities that the dipoles convolve before the phase.
KERNEL(step_prepare) {
    const PhaseLaunch *phase = &launch.phase;
    FOR_EACH_POINT(launch.grid) {
        Complex psi = phase->backward ? psi_recalled(phase, i) : psi_arrived(&launch, i);
        phase->dipolar[0][i] = complex_density(psi);
        if (phase->backward)
            phase->dipolar[1][i] = complex_overlap(chi_arrived(&launch, i), psi).im;
    }
}

KERNEL(step_forward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *tape = (Complex *)phase->tape;
    for (int k = 0; k < phase->outputs.means; k++)
        *own_sum(phase->sums, k) = 0;

    FOR_EACH_POINT(launch.grid) {
        Complex arrived = psi_arrived(&launch, i);
        Complex phased = phase_forward(rates, trap_at(&launch, rates, i, launch.program.value_end),
                                       factor_at(&launch, i), arrived);
        for (int k = 0; k < phase->outputs.means; k++)
            *own_sum(phase->sums, k) += output_of(&launch, 1 + k) * complex_density(arrived);
        if (tape)
            tape[i] = phased;
        psi[i] = psi_departing(&launch, i, phased);
    }
}

KERNEL(step_overlap) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi;
    double re = 0, im = 0, norm = 0;
    FOR_EACH_POINT(launch.grid) {
        PhaseOverlap found = phase_with_overlap(rates, trap_at(&launch, rates, i, launch.program.value_end),
                                                factor_at(&launch, i), psi_arrived(&launch, i),
                                                ((const Complex *)phase->chi)[i]);
        psi[i] = psi_departing(&launch, i, found.psi);
        re += found.re;
        im += found.im;
        norm += found.norm;
    }
    *own_sum(phase->sums, OVERLAP_RE) = re;
    *own_sum(phase->sums, OVERLAP_IM) = im;
    *own_sum(phase->sums, OVERLAP_NORM) = norm;
}

// A step's sum has a part from each of its nodes. A thread carries the first to the next launch, which
// completes it.
POINTWISE void gather_for_steps(const Launch *launch, long i, Real sensitivity) {
    const PhaseLaunch *phase = &launch->phase;
    for (int c = 0; c < phase->outputs.slopes; c++) {
        double *kept = phase->kept + (c + 1) * point_count(&launch->grid) + i;
        if (phase->has_kept)
            *own_sum(phase->sums, c) += sensitivity * *kept;
        if (phase->has_fresh) {
            *kept = output_of(launch, c + 1);
            *own_sum(phase->carried, c) += sensitivity * *kept;
        }
    }
}

// Returns chi with the source added.
POINTWISE Complex gather_for_node(const Launch *launch, PhaseAdjoint back) {
    const PhaseLaunch *phase = &launch->phase;
    int output = 1 + phase->outputs.means, sum = 0;
    for (int k = 0; k < phase->outputs.slopes; k++)
        *own_sum(phase->sums, sum++) += back.sensitivity * output_of(launch, output++);
    if (phase->outputs.sources)
        back.chi = complex_sum(
            back.chi, complex_scaled((Real)(2 * phase->tau * output_of(launch, output++)), back.psi));
    for (int k = 0; k < phase->outputs.source_slopes; k++)
        *own_sum(phase->sums, sum++) += complex_density(back.psi) * output_of(launch, output++);
    return back.chi;
}

KERNEL(step_backward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *chi = (Complex *)phase->chi;
    int width = phase->outputs.slopes + phase->outputs.source_slopes + phase->outputs.coefficients;
    for (int k = 0; k < width; k++) {
        *own_sum(phase->sums, k) = *own_sum(phase->carried, k);
        *own_sum(phase->carried, k) = 0;
    }

    FOR_EACH_POINT(launch.grid) {
        PhaseAdjoint back =
            phase_backward(rates, trap_at(&launch, rates, i, launch.program.count), factor_at(&launch, i),
                           psi_recalled(phase, i), chi_arrived(&launch, i));
        if (phase->dipolar[1])
            back.chi = complex_sum(back.chi, complex_scaled((Real)(2 * phase->tau * phase->dipolar_strength *
                                                                   phase->dipolar[1][i]),
                                                            back.psi));
        for (int k = 0; k < phase->outputs.coefficients; k++)
            *own_sum(phase->sums, width - phase->outputs.coefficients + k) +=
                back.sensitivity * local_by_coefficient(k, factor_at(&launch, i) * complex_density(back.psi));
        if (phase->by_node)
            back.chi = gather_for_node(&launch, back);
        else
            gather_for_steps(&launch, i, back.sensitivity);
        psi[i] = back.psi;
        chi[i] = chi_departing(&launch, i, back);
    }
}

KERNEL(step_factors) {
    const MapLaunch *map = &launch.map;
    for (int s = 0; s < 3; s++)
        for (long n = launch.grid.count[s], k = thread_number(); k < n; k += thread_count()) {
            double here[2], there[2], own[2], partner[2];
            kinetic_phase(launch.grid.axis[s], n, k, map->time[s], here);
            kinetic_phase(launch.grid.axis[s], n, k == 0 || (s == 2 && launch.grid.hankel) ? k : n - k,
                          map->time[s], there);
            kinetic_mix(launch.grid.axis[s], n, k, here, there, own, partner);
            ((Complex *)map->own[s])[k] = complex_of((Real)own[0], (Real)own[1]);
            if (map->partner[s])
                ((Complex *)map->partner[s])[k] = complex_of((Real)partner[0], (Real)partner[1]);
        }
}

// Applies the kinetic factors of all three storage axes at once. Each mirrored axis doubles the terms.
KERNEL(step_kinetic) {
    const MapLaunch *map = &launch.map;
    FOR_EACH_POINT(launch.grid) {
        int j[3];
        split_index(&launch.grid, i, j);
        Complex total = {0, 0};
        int folded =
            (map->partner[0] != NULL) | (map->partner[1] != NULL) << 1 | (map->partner[2] != NULL) << 2;
        for (int mirrored = 0; mirrored < 8; mirrored++) {
            if (mirrored & ~folded)
                continue;
            Complex factor = {1, 0};
            long from = 0;
            for (int s = 0; s < 3; s++) {
                int flip = mirrored >> s & 1;
                factor =
                    complex_product(factor, ((const Complex *)(flip ? map->partner[s] : map->own[s]))[j[s]]);
                from = from * launch.grid.count[s] + (flip && j[s] ? launch.grid.count[s] - j[s] : j[s]);
            }
            total = complex_sum(total, complex_product(factor, ((const Complex *)map->in)[from]));
        }
        ((Complex *)map->out)[i] = total;
    }
}

// The radial transform, which is its own inverse but for a factor. The threads of a line read the same value.
KERNEL(step_hankel) {
    long n = launch.grid.count[2];
    FOR_EACH_POINT(launch.grid) {
        long j = (int)i % (int)n;
        const Complex *line = (const Complex *)launch.map.in + (i - j);
        Complex total = {0, 0};
        for (long k = 0; k < n; k++)
            total = complex_sum(total, complex_scaled((Real)launch.grid.hankel[k * n + j], line[k]));
        ((Complex *)launch.map.out)[i] = total;
    }
}

KERNEL(step_load) {
    FOR_EACH_POINT(launch.grid) {
        for (long k = 2 * i; k < 2 * i + 2; k++)
            ((Real *)launch.map.out)[k] = (Real)((const double *)launch.map.in)[k];
    }
}

KERNEL(step_store) {
    FOR_EACH_POINT(launch.grid) {
        for (long k = 2 * i; k < 2 * i + 2; k++)
            ((double *)launch.map.out)[k] = ((const Real *)launch.map.in)[k];
    }
}

KERNEL(step_potential) {
    FOR_EACH_POINT(launch.grid) {
        ((double *)launch.map.out)[2 * i] =
            run_program(&launch, i, launch.program.value_end) / launch.phase.hbar;
        ((double *)launch.map.out)[2 * i + 1] = 0;
    }
}

const StepKernels PRECISE(cuda_step_kernels) = {.load = step_load,
                                                .store = step_store,
                                                .potential = step_potential,
                                                .factors = step_factors,
                                                .kinetic = step_kinetic,
                                                .hankel = step_hankel,
                                                .prepare = step_prepare,
                                                .forward = step_forward,
                                                .overlap = step_overlap,
                                                .backward = step_backward};
