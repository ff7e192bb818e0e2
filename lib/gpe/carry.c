// Axis by axis, phi's Fourier series is summed on the other window's points, by Bluestein's convolution, and
// gets the difference of the two windows' phases. That is done on finer points, so that waves which are too
// fast for the other window can be dropped, and do not pass for slow ones.
#include "gpe/carry.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_REFINEMENT = 64 };

typedef struct {
    const Slot *slot;
    Folder folder; // its line is the whole line, folded or not
    FourierLine padded, fine;
    double complex *before, *kernel, *after; // the convolution's three chirps
} Carrier;

static double complex chirp(double per_square, long k) {
    return cexp(I * PI * per_square * (double)k * (double)k);
}

// The series is the sum over k of c_k exp(2 pi i k (start + l stride)), and k l = (k^2 + l^2 - (l - k)^2)/2.
static void make_chirps(Carrier *c, double start, double stride) {
    long points = c->slot->points, half = points / 2, size = c->padded.count;
    c->before = NEW(double complex, points + 1);
    for (long k = -half; k <= half; k++)
        c->before[k + half] = cexp(2 * PI * I * (double)k * start) * chirp(stride, k) / (double)points /
                              (2 * labs(k) == points ? 2 : 1);

    for (long m = -2 * half; m < c->fine.count; m++)
        c->padded.values[(m + size) % size] = chirp(-stride, m + half) / (double)size;
    fourier_forward(&c->padded);
    c->kernel = memcpy(NEW(double complex, size), c->padded.values, size * sizeof *c->kernel);
}

static Carrier carrier_new(const Problem *problem, const Slot *slot, const WindowAxis *from,
                           const WindowAxis *to) {
    long points = slot->points,
         fine = points * (long)fmin(ceil(1 + to->scale / from->scale), MOST_REFINEMENT), size = 2;
    while (size <= fine + points)
        size *= 2;
    Carrier c = {slot, folder_new((int)points), fourier_line_new(size), fourier_line_new(fine)};

    // Positions are in units of the first box, from its lower edge.
    double box = slot->spacing * (double)points * from->scale, ratio = to->scale / from->scale;
    double start = (to->centre - from->centre) / box + (1 - ratio) / 2, stride = ratio / (double)fine;
    make_chirps(&c, start, stride);

    double both_bands =
        PI * problem->hbar / (problem->mass * slot->spacing) * (1 / from->scale + 1 / to->scale);
    c.after = NEW(double complex, fine);
    for (long l = 0; l < fine; l++) {
        double place = start + (double)l * stride, x = from->centre + (place - 0.5) * box;
        double slip =
            from->velocity + from->rate * (x - from->centre) - to->velocity - to->rate * (x - to->centre);
        if (place >= 0 && place < 1 && fabs(slip) < both_bands)
            c.after[l] = chirp(stride, l) * sqrt(ratio) / (double)fine *
                         cexp(I * (window_phase(problem, from, x) - window_phase(problem, to, x)));
    }
    return c;
}

static void carrier_free(Carrier *c) {
    folder_free(&c->folder);
    fourier_line_free(&c->padded);
    fourier_line_free(&c->fine);
    free(c->before);
    free(c->kernel);
    free(c->after);
}

static void carry_whole_line(const Carrier *c) {
    long points = c->slot->points, half = points / 2;
    double complex *line = c->folder.whole.values, *padded = c->padded.values, *fine = c->fine.values;
    fourier_forward(&c->folder.whole);
    memset(padded, 0, c->padded.count * sizeof *padded);
    for (long k = -half; k <= half; k++)
        padded[k + half] = line[(k + points) % points] * c->before[k + half];

    fourier_forward(&c->padded);
    for (long k = 0; k < c->padded.count; k++)
        padded[k] *= c->kernel[k];
    fourier_backward(&c->padded);
    for (long l = 0; l < c->fine.count; l++)
        fine[l] = padded[l] * c->after[l];

    fourier_forward(&c->fine);
    memset(line, 0, points * sizeof *line);
    for (long k = -half; k <= half; k++)
        line[(k + points) % points] += fine[(k + c->fine.count) % c->fine.count];
    fourier_backward(&c->folder.whole);
}

static void carry_line(const Carrier *c, double complex *kept, long stride) {
    double complex *line = c->folder.whole.values;
    if (c->slot->folded)
        folder_unfold(&c->folder, kept, stride);
    else
        for (long j = 0; j < c->slot->count; j++)
            line[j] = kept[j * stride];

    carry_whole_line(c);
    if (c->slot->folded)
        folder_fold(&c->folder, kept, stride);
    else
        for (long j = 0; j < c->slot->count; j++)
            kept[j * stride] = line[j];
}

// y += a x
static void add_multiple(long count, double *restrict y, double complex a, const double *restrict x) {
    for (long i = 0; i < count; i++) {
        y[2 * i] += creal(a) * x[2 * i] - cimag(a) * x[2 * i + 1];
        y[2 * i + 1] += creal(a) * x[2 * i + 1] + cimag(a) * x[2 * i];
    }
}

// With many more lines than points, the map is quicker as a matrix.
static void carry_by_matrix(const Carrier *c, double complex *phi, long size, long stride) {
    long n = c->slot->count;
    double complex *images = NEW(double complex, n *n), *block = NEW(double complex, n *stride);
    for (long j = 0; j < n; j++) {
        images[j * n + j] = 1;
        carry_line(c, images + j * n, 1);
    }

    for (double complex *out = phi; out < phi + size; out += n * stride) {
        memcpy(block, out, n * stride * sizeof *out);
        memset(out, 0, n * stride * sizeof *out);
        for (long j = 0; j < n; j++)
            if (stride == 1)
                add_multiple(n, (double *)out, block[j], (const double *)(images + j * n));
            else
                for (long i = 0; i < n; i++)
                    add_multiple(stride, (double *)(out + i * stride), images[j * n + i],
                                 (const double *)(block + j * stride));
    }
    free(block);
    free(images);
}

static bool boxes_meet(const Problem *problem, const Window *from, const Window *to) {
    bool meet = true;
    for (int a = 0; a < problem->dimensions; a++)
        meet = meet && 2 * fabs(from->axis[a].centre - to->axis[a].centre) <
                           (from->axis[a].scale + to->axis[a].scale) * problem->box[a];
    return meet;
}

void carry_state(const Problem *problem, const Grid *grid, const Window *from, const Window *to,
                 double complex *phi) {
    if (!boxes_meet(problem, from, to)) {
        memset(phi, 0, grid->size * sizeof *phi);
        return;
    }

    for (int a = 0; a < problem->dimensions; a++) {
        if (window_is_same(&(Window){{from->axis[a]}}, &(Window){{to->axis[a]}}))
            continue;
        int s = grid_slot_of(grid, a);
        long n = grid->slot[s].count, stride = grid_stride(grid, s), lines = grid->size / n;
        Carrier carrier = carrier_new(problem, &grid->slot[s], &from->axis[a], &to->axis[a]);
        if (lines > 2 * n)
            carry_by_matrix(&carrier, phi, grid->size, stride);
        else
            for (long line = 0; line < lines; line++)
                carry_line(&carrier, phi + line / stride * stride * n + line % stride, stride);
        carrier_free(&carrier);
    }

    double complex turn = cexp(I * (from->phase - to->phase));
    for (long i = 0; i < grid->size; i++)
        phi[i] *= turn;
}
