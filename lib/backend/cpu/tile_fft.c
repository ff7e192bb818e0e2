#include "backend/cpu/tile_fft.h"

#include "base/core/memory.h"

#include <fftw3.h>
#include <stdlib.h>

#ifdef BEC_SINGLE
#define FFTW(name) fftwf_##name
#else
#define FFTW(name) fftw_##name
#endif

// Estimated plans take no time to make, and round alike in every run. On tiles they are as fast as measured
// ones. They never touch the arrays, which only show the alignment.
static void *plan(FFTW(iodim64) line, FFTW(iodim64) batch, int sign) {
    FFTW(complex) *in = memory_new(1, sizeof *in), *out = memory_new(1, sizeof *out);
    FFTW(plan)
    made = FFTW(plan_guru64_dft)(1, &line, 1, &batch, in, out, sign, FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    if (!made)
        fail_run("FFTW has no plan for %ld points; choose other grid.points", (long)line.n);
    free(out);
    free(in);
    return made;
}

TileFft tile_fft_plan(Lines lines) {
    TileFft fft = {lines, TILE_WIDTH, NULL, NULL};
    // An even width keeps every tile aligned as the first is.
    while (lines.count % fft.width)
        fft.width -= fft.width > 2 ? 2 : 1;
    fft.forward = plan((FFTW(iodim64)){lines.length, lines.stride, TILE_WIDTH},
                       (FFTW(iodim64)){fft.width, lines.line_stride, 1}, FFTW_FORWARD);
    fft.backward = plan((FFTW(iodim64)){lines.length, TILE_WIDTH, lines.stride},
                        (FFTW(iodim64)){fft.width, 1, lines.line_stride}, FFTW_BACKWARD);
    return fft;
}

void tile_fft_free(TileFft *fft) {
    if (fft->forward) {
        FFTW(destroy_plan)(fft->forward);
        FFTW(destroy_plan)(fft->backward);
    }
}

void tile_fft_forward(const TileFft *fft, Complex *lines, Complex *tile) {
    FFTW(execute_dft)(fft->forward, (FFTW(complex) *)lines, (FFTW(complex) *)tile);
}

void tile_fft_backward(const TileFft *fft, Complex *tile, Complex *lines) {
    FFTW(execute_dft)(fft->backward, (FFTW(complex) *)tile, (FFTW(complex) *)lines);
}
