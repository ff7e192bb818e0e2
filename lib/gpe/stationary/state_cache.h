// The end states of the last few grids. The planner and the optimizer come back to a grid several times, with
// another step or another control.
#pragma once

#include "gpe/stationary/end_states.h"

enum { CACHED_GRIDS = 4 };

// It serves the problems of one job, and starts zeroed.
typedef struct {
    struct CachedStates *entries[CACHED_GRIDS]; // the latest first
} StateCache;

// As endpoints_solve_states(), and with the same numbers; but states that are taken from the cache give no
// messages. The cache may be NULL.
EndStates state_cache_solve(StateCache *cache, Problem *problem, const Backend *backend, bool may_fold);

void state_cache_free(StateCache *cache);
