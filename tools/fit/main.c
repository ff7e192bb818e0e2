#include "base/core/text.h"
#include "fit.h"

#include <string.h>

static bool names_input(const char *word) {
    const char *suffix = strrchr(word, '.');
    return suffix && (text_is(suffix, ".ini") || text_is(suffix, ".h5"));
}

// Repeats --data before each further table, so that `--data *.csv` works.
static char **with_option_for_each_table(Arena *arena, int *argc, char **argv) {
    static char option[] = "--data";
    char **words = ARENA_NEW(arena, char *, 2L * *argc + 1);
    int count = 0;
    for (int k = 0; k < *argc; k++) {
        if (count > 2 && text_is(words[count - 2], option) && *argv[k] != '-' && !names_input(argv[k]))
            words[count++] = option;
        words[count++] = argv[k];
    }
    *argc = count;
    return words;
}

int main(int argc, char **argv) {
    Job job = {0};
    Words tables = {0};
    const Option options[] = {
        {"--data", "TABLE", "a table with a row for each shot; several may follow", .texts = &tables},
        {0},
    };
    const Tool tool = {
        .name = "bec-fit",
        .summary = "fit the keys of [fit] to measured shots",
        .description =
            "Adds /fit: the values, their errors and covariance, and the model beside each shot. The result "
            "carries the problem with the fitted values, and with their [covariance] for later ensembles.",
        .example = "bec-fit problem.ini --data shots.csv | bec-optimize -o control.h5",
        .tables = {options},
        .shares_work = true,
        .names_own_controls = true,
    };
    argv = with_option_for_each_table(&job.arena, &argc, argv);
    job_open(&job, tool, argc, argv);
    run_fit(&job, tables);
    job_save(&job);

    job_close(&job);
    return 0;
}
