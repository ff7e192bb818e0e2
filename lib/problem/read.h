// From a problem file's text to a Problem.
#pragma once

#include "problem/problem.h"

// Fills a zeroed Problem, which must not move afterwards. The source's texts must outlive it.
void problem_read(Problem *problem, const ProblemSource *source);
