#include "task/judge.h"

#include <stdlib.h>

enum { LEAST_ORDER = 5, WORST_ADDED = 3, MOST_MEMBERS = 24, MORE_PER_KEY = 8 };

static const double DISAGREEMENT = 0.15;

// The points that fare worst join the members.
static Spread with_worst(Steering *s, const Spread *judges, double *infidelities, double claimed) {
    Spread more = s->spread;
    for (int added = 0; added < WORST_ADDED; added++) {
        long worst = 0;
        for (long k = 0; k < judges->count; k++)
            worst = infidelities[k] > infidelities[worst] ? k : worst;
        if (infidelities[worst] > claimed)
            spread_add(&s->arena, &more, judges->offsets + worst * judges->keys);
        infidelities[worst] = -INFINITY;
    }
    return more;
}

double judge_control(Steering *s, double claimed, Spread *more) {
    const Problem *problem = s->problem;
    int keys = problem->uncertain.count,
        order = (int)fmax(LEAST_ORDER, ceil(sqrt((double)s->spread.count)) + 2);
    bool is_worst = problem->optimize.over == OVER_WORST;
    Spread judges = spread_to_judge(&s->arena, keys, order);
    double *infidelities = NEW(double, judges.count), judged = is_worst ? claimed : 0;
    ensemble_survey(s->problem, s->job->backend, judges.offsets, judges.count, &s->job->ramp, 1,
                    infidelities);
    for (long k = 0; k < judges.count; k++)
        judged = is_worst ? fmax(judged, infidelities[k]) : judged + judges.weights[k] * infidelities[k];

    // With many keys, the judges' own mean is only good to a few times less.
    double allowed = DISAGREEMENT * (keys > 2 && !is_worst ? 2 : 1) * fabs(claimed);
    *more = (Spread){0};
    if (judged > claimed + allowed && judged > problem->optimize.goal &&
        s->spread.count < MOST_MEMBERS + MORE_PER_KEY * keys)
        *more = is_worst ? with_worst(s, &judges, infidelities, claimed)
                         : spread_for_mean(&s->arena, keys, s->spread.count * 3 / 2 + 1);

    free(infidelities);
    return judged;
}
