// Keys of [atoms] and [potential] that are not known exactly. Those of [uncertainty] lie anywhere within a
// range, those of [covariance] vary together, and those of [fit] are to be measured.
#pragma once

#include "model/problem/physics.h"

// Reads the three sections. Call this before any of the keys that they name is read.
void uncertainty_read(Physics *physics);

// A key's value at this member's offset. It is unchanged in the nominal problem, and if the key is certain.
Value uncertainty_apply(Physics *physics, const char *section, const char *key, Value value);

// Once all keys are read: fails if one of [fit] was not among them.
void uncertainty_check_use(const Physics *physics);
