// The processes that mpirun or srun has started. All run the same tool on the same input, and share the
// members of an ensemble; only the first speaks and writes. This folder has the version for one process, and
// lib/mpi that for several.
#pragma once

void ranks_start(void);
int ranks_own(void);
int ranks_count(void);

// Each value becomes its sum over all ranks. That is exact where only one of them has anything but zero.
void ranks_add_up(double *values, long count);

// Ends all of them.
_Noreturn void ranks_exit(int status);
