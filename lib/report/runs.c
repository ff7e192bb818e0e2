#include "report/runs.h"

#include "core/text.h"
#include "report/csv.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    long iterations;
    double first, last, evaluations;
} Record;

static Record record_of(const Document *result) {
    const Dataset *infidelity = document_descent(result);
    long rows = dataset_size(infidelity);
    const double *values = infidelity->data;
    return (Record){rows - 1, values[0], values[rows - 1],
                    archive_numbers(&result->archive, "optimization", "evaluations", rows)[rows - 1]};
}

void runs_ladder(Buffer *out, Words files) {
    buffer_print(
        out, "rung    points        steps  iterations  evaluations  inherited  reached    control moved\n");
    for (int f = 0; f < files.count; f++) {
        Document result = {0};
        document_open_result(&result, files.items[f]);
        Problem *problem = &result.problem;
        const char *points = "", *rung = problem->source.rung
                                             ? arena_format(&problem->arena, "%ld", problem->source.rung)
                                             : "finest";
        for (int axis = 0; axis < problem->dimensions; axis++)
            points = arena_format(&problem->arena, "%s%s%d", points, axis ? "x" : "", problem->points[axis]);
        Record record = record_of(&result);
        buffer_print(out, "%-7s %-12s %6ld  %10ld  %11.0f  %.3e  %.3e  %.2e\n", rung, points, problem->steps,
                     record.iterations, record.evaluations, record.first, record.last,
                     archive_number(&result.archive, "optimization", "control_change"));
        document_free(&result);
    }
}

static const char *typed_value(Problem *problem, const char *key) {
    Entry wanted = ini_parse_setting(&problem->arena, arena_format(&problem->arena, "%s=", key));
    const Entry *entry = keys_find(&problem->keys, wanted.section, wanted.key);
    return entry ? entry->value : "0";
}

// The number in the first run's unit, so that 900us and 2ms share an axis.
static void read_value(SweepRun *run, const SweepRun *first) {
    char *end;
    Quantity own, common;
    run->value = strtod(run->text, &end);
    run->unit = end + strspn(end, " ");
    if (end > run->text && unit_parse(run->unit, &own) && unit_parse(first->unit, &common))
        run->value *= own.value / common.value;
    else
        run->value = NAN;
}

SweepRun *runs_of_sweep(Arena *arena, Words files, const char *key) {
    SweepRun *runs = ARENA_NEW(arena, SweepRun, files.count);
    for (int f = 0; f < files.count; f++) {
        Document result = {0};
        document_open_result(&result, files.items[f]);
        bool was_replayed = !archive_has_group(&result.archive, "optimization") &&
                            archive_has_group(&result.archive, "trajectory");
        double infidelity = was_replayed ? archive_number(&result.archive, "trajectory", "final_infidelity")
                                         : record_of(&result).last;
        runs[f] = (SweepRun){arena_format(arena, "%s", typed_value(&result.problem, key)),
                             .seed = result.problem.optimize.seed, infidelity};
        read_value(&runs[f], runs);
        document_free(&result);
    }
    return runs;
}

void runs_sweep_csv(Buffer *out, Words files, const char *key) {
    Arena arena = {0};
    const SweepRun *runs = runs_of_sweep(&arena, files, key);
    csv_text(out, key);
    buffer_print(out, ",seed,infidelity,file\n");

    for (int f = 0; f < files.count; f++) {
        csv_text(out, runs[f].text);
        buffer_print(out, ",%ld,%.6e,", runs[f].seed, runs[f].infidelity);
        csv_text(out, files.items[f]);
        buffer_print(out, "\n");
    }
    arena_free(&arena);
}
