// bec-fit: the keys of [fit], from tables of measured shots.
#pragma once

#include "ui/job/job.h"

void run_fit(Job *job, Words tables);
