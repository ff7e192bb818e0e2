// Each key records what it came to. Comparing those facts finds stale states, and decides what a pipeline
// reruns.
#pragma once

#include "problem/problem.h"

void record_fact(Problem *problem, const char *section, const char *key, unsigned stages, const char *value);
void record_signature(Problem *problem, const char *section, const char *key, unsigned stages,
                      uint64_t signature);
void record_node(Problem *problem, const char *section, const char *key, unsigned stages, int node);

// For the stages of that key.
void record_numbers(Problem *problem, const char *section, const char *key, const double *values, int count);

// For an expression that shapes a state.
void record_for_states(Problem *problem, const char *section, const char *key, int node);
