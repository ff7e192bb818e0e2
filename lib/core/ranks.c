#include "core/ranks.h"

#include <stdlib.h>

void ranks_start(void) {
}

int ranks_own(void) {
    return 0;
}

int ranks_count(void) {
    return 1;
}

// NOLINTNEXTLINE(readability-non-const-parameter): the other version writes them
void ranks_add_up(double *values, long count) {
    (void)values, (void)count;
}

// _Exit, because HDF5's exit handler would add its own complaints about the files left open.
void ranks_exit(int status) {
    _Exit(status);
}
