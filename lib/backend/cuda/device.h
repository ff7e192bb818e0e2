// The CUDA runtime and cuFFT, with every status checked. All work goes to the default stream, in order; only
// copies make the host wait.
#pragma once

#include "backend/cuda/launch.h"
#include "backend/grid/grid.h"

// Fails, with the remedy, unless a GPU can be used.
void device_require(void);

// Zeroed, or with a copy of `values` if that is not NULL.
void *device_new(size_t bytes, const void *values);
void device_free(void *memory);

void device_upload(void *to, const void *from, size_t bytes);
void device_download(void *to, const void *from, size_t bytes);

// How many threads a kernel gets for so many items. The number does not depend on the GPU, so neither does
// the order of the sums.
long device_threads(long items);
void device_launch(Kernel kernel, long items, Launch *launch);

// A sum is taken in two launches: first to so many parts, and then over the parts.
enum { SUM_PARTS = 256 };

// out[row] = the sum of in[row][0 .. count), all on the device. `work` has room for rows * SUM_PARTS.
void device_sum(const double *in, long rows, long count, double *work, double *out);

typedef struct {
    int plan;
    bool single;
} DeviceFft;

// Over all axes but a radial one, in the fields' own order, and not normalised. `in` may be `out`.
DeviceFft device_fft_plan(const Grid *grid, bool single);
void device_fft(DeviceFft fft, void *in, void *out, bool forward);
void device_fft_free(DeviceFft fft);
