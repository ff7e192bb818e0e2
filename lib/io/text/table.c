#include "io/text/table.h"

#include "base/core/text.h"
#include "io/text/heading.h"
#include "io/text/instrument.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NO_COLUMN = -1 };

// Where one control, or the time, comes from.
typedef struct {
    const char *name;
    const char *formula; // NULL unless the user gave one
    int root;            // the formula's node, in which variable VARIABLE_CONTROL + c is column c
    int column;
} Wanted;

typedef struct {
    Sheet sheet;
    Heading heading;
    Graph graph;
    Wanted *wanted, *time; // the controls, then the time
    int controls;
} Reader;

static void assign_formula(Reader *r, const char *option) {
    Arena *arena = r->sheet.arena;
    char *name = text_decode(arena, option, strlen(option), "--column"), *equals = strchr(name, '=');
    if (!equals)
        fail_input("--column takes NAME = expression, as in 'a = (CH1 - 0.02)/2.5', not '%s'", option);
    *equals = '\0';
    name = text_trim(name);

    Suggestion suggestion = {.typed = name};
    Wanted *found = NULL;
    for (Wanted *w = r->wanted; w <= r->time; w++) {
        suggestion_offer(&suggestion, w->name);
        if (text_is(name, w->name) || (!found && strcasecmp(name, w->name) == 0))
            found = w;
    }

    if (!found)
        fail_input("--column: '%s' is neither a control nor t; %s", name,
                   suggestion_text(&suggestion, arena, "name one of those"));
    if (found->formula)
        fail_input("--column gives %s twice; remove one", name);
    found->formula = equals + 1;
}

// The controls that have no formula, and every word in the formulas.
static Words names_sought(const Reader *r) {
    Arena *arena = r->sheet.arena;
    Words names = {0};
    for (const Wanted *w = r->wanted; w <= r->time; w++) {
        if (!w->formula && w != r->time)
            *ARENA_PUSH(arena, names.items, names.count) = w->name;
        for (const char *at = w->formula; at && *at; at += name_length(at) ? name_length(at) : 1)
            if (name_length(at))
                *ARENA_PUSH(arena, names.items, names.count) = arena_text(arena, at, name_length(at));
    }
    return names;
}

static void define_if_free(Scope *scope, const char *name, int node, Where where) {
    const Symbol *older = scope_find(scope, name);
    if (*name && !name[name_length(name)] && !(older && text_is(older->name, name)))
        scope_define(scope, name, (Value){node}, where);
}

static void parse_formulas(Reader *r, const Scope *constants) {
    Arena *arena = r->sheet.arena;
    Scope scope = {.graph = &r->graph, .unchecked = true};
    Words used = names_sought(r);

    for (int n = 0; n < used.count; n++) {
        int column = heading_find(&r->sheet, &r->heading, used.items[n]);
        if (column >= 0)
            define_if_free(&scope, used.items[n], graph_variable(&r->graph, VARIABLE_CONTROL + column),
                           (Where){0});
    }

    for (int c = 0; c < r->heading.count; c++) {
        int variable = graph_variable(&r->graph, VARIABLE_CONTROL + c);
        define_if_free(&scope, r->heading.columns[c].word, variable, (Where){0});
        define_if_free(&scope, arena_format(arena, "column%d", c + 1), variable, (Where){0});
    }

    for (int s = 0; constants && s < constants->count; s++) {
        const Node *node = &constants->graph->nodes[constants->symbols[s].value.node];
        if (node->op == OP_CONSTANT)
            define_if_free(&scope, constants->symbols[s].name, graph_constant(&r->graph, node->value),
                           (Where){0});
    }

    scope.advice = arena_format(arena, "use a heading of %s, or column1, column2 and so on", r->sheet.file);
    for (Wanted *w = r->wanted; w <= r->time; w++)
        if (w->formula)
            w->root =
                expression_parse(&scope, w->formula, (Where){arena_format(arena, "--column %s", w->name), 0})
                    .node;
}

// Times that are printed with few digits are even only to this fraction of a step.
static const double EVEN_WITHIN = 0.1;

// Whether a column rises evenly in its first rows; if so, from `*first` by `*step` each time.
static bool is_even_column(const Reader *r, int column, double *first, double *step) {
    enum { ROWS_TRIED = 8 };
    double values[ROWS_TRIED];
    int count = 0;
    for (int line = r->sheet.first_row; line < r->sheet.line_count && count < ROWS_TRIED; line++) {
        sheet_split_row(&r->sheet, line);
        count += cell_number(sheet_cell(&r->sheet, column), &values[count]);
    }
    if (count < 2)
        return false;

    *first = values[0];
    *step = (values[count - 1] - values[0]) / (count - 1);
    for (int k = 0; k < count; k++)
        if (!(fabs(values[k] - values[0] - k * *step) < EVEN_WITHIN * *step))
            return false;
    return true;
}

// Oscilloscopes may give the time as a start and an increment, beside a column that counts the samples or
// beside none. Returns true if that is so here.
static bool find_time(Reader *r) {
    const Heading *heading = &r->heading;
    int named = heading_find(&r->sheet, heading, "t"), column = named >= 0 ? named : r->sheet.first_column;
    const char *unit = heading->columns[column].unit;
    r->time->column = column;
    if (named >= 0 && *unit && !text_is(unit, "1") && seconds_in(unit) == 0)
        fail_at(sheet_place(&r->sheet, heading->line),
                "'%s' is no unit of time; write the heading as t [s], t [ms] or t [us]", unit);
    if (!(heading->increment > 0))
        return false;

    double first = 0, step = 0;
    bool is_even = is_even_column(r, column, &first, &step) && r->sheet.width > 1;
    if (is_even && step == 1 && first >= 0 && first == rint(first))
        return !isnan(heading->start) || seconds_in(unit) == 0;
    if (named >= 0 || seconds_in(unit) > 0 || (is_even && fabs(step / heading->increment - 1) < EVEN_WITHIN))
        return false;
    r->time->column = NO_COLUMN;
    return true;
}

// Returns true if the controls had to be taken by position.
static bool find_controls(Reader *r) {
    const Sheet *sheet = &r->sheet;
    int named = 0, time_columns = r->time->formula || r->time->column != NO_COLUMN;
    int time_column = r->time->formula ? sheet->first_column : r->time->column;
    for (Wanted *w = r->wanted; w < r->time; w++) {
        w->column = w->formula ? NO_COLUMN : heading_find(sheet, &r->heading, w->name);
        named += w->formula || w->column != NO_COLUMN;
    }

    Where where = sheet_place(sheet, r->heading.line >= 0 ? r->heading.line : sheet->first_row);
    for (int c = 0; c < r->controls; c++) {
        Wanted *w = &r->wanted[c];
        if (w->formula)
            continue;
        if (w->column == NO_COLUMN && named == 0 && sheet->width < r->controls + time_columns)
            fail_at(sheet_place(sheet, sheet->first_row),
                    "the column for '%s' is empty or missing: this row fills %d; give each row a time and a "
                    "value for each control",
                    w->name, sheet->width);
        if (w->column == NO_COLUMN && (named > 0 || sheet->width != r->controls + time_columns))
            fail_at(where,
                    "no column is called '%s'; head the columns with t and the controls' names, give exactly "
                    "these %d columns in order, or say which to take, as in --column '%s = column2'",
                    w->name, r->controls + time_columns, w->name);
        if (w->column != NO_COLUMN && w->column == r->time->column)
            fail_at(where, "no column is called 't'; add one with the times");
        if (w->column == NO_COLUMN)
            w->column = sheet->first_column + c + (time_columns && sheet->first_column + c >= time_column);
    }
    return named < r->controls;
}

// A first row whose time is malformed looks like part of the heading. It is known by its number for a
// control, and is included so that its fault is reported.
static void include_malformed_rows(Reader *r) {
    for (Sheet *sheet = &r->sheet; r->heading.line >= 0 && sheet->first_row - 1 > r->heading.line;
         sheet->first_row--) {
        double number;
        sheet_split_row(sheet, sheet->first_row - 1);
        if (r->controls == 0 || !cell_number(sheet_cell(sheet, r->wanted->column), &number))
            return;
    }
}

// Reads the columns that are used. values[c] is that of column c, or NULL.
static SheetColumns read_used(const Reader *r, double **values) {
    bool *used = ARENA_NEW(r->sheet.arena, bool, r->heading.count);
    for (const Wanted *w = r->wanted; w <= r->time; w++) {
        int count = 0, *nodes = w->formula ? graph_needed(&r->graph, &w->root, 1, &count) : NULL;
        for (int i = 0; i < count; i++)
            if (r->graph.nodes[nodes[i]].op == OP_VARIABLE)
                used[r->graph.nodes[nodes[i]].variable - VARIABLE_CONTROL] = true;
        free(nodes);
        if (w->column != NO_COLUMN)
            used[w->column] = true;
    }

    int *columns = NULL, count = 0;
    for (int c = 0; c < r->heading.count; c++)
        if (used[c])
            *ARENA_PUSH(r->sheet.arena, columns, count) = c;
    SheetColumns read = sheet_read(&r->sheet, columns, count);
    for (int k = 0; k < count; k++)
        values[columns[k]] = read.values[k];
    return read;
}

// A formula sees each column in SI units.
static double *evaluate_formula(const Reader *r, const Wanted *w, double *const *values, SheetColumns read) {
    Arena *arena = r->sheet.arena;
    double *out = ARENA_NEW(arena, double, read.rows), *factors = ARENA_NEW(arena, double, r->heading.count);
    double *variables = ARENA_NEW(arena, double, VARIABLE_CONTROL + r->heading.count);
    for (int c = 0; c < r->heading.count; c++)
        factors[c] = unit_factor(r->heading.columns[c].unit);

    Formula formula = formula_open(&r->graph, w->root);
    for (long row = 0; row < read.rows; row++) {
        for (int c = 0; c < r->heading.count; c++)
            variables[VARIABLE_CONTROL + c] = values[c] ? factors[c] * values[c][row] : 0;
        out[row] = formula_at(&formula, variables);
    }
    formula_close(&formula);

    for (long row = 0; row < read.rows; row++)
        if (!isfinite(out[row]))
            fail_at(sheet_place(&r->sheet, read.lines[row]),
                    "--column %s is not finite in this row; guard its roots and divisions with max()",
                    w->name);
    return out;
}

static void read_times(const Reader *r, bool by_clock, double *const *values, SheetColumns read,
                       TimeTable *table) {
    const double *column = r->time->column == NO_COLUMN ? NULL : values[r->time->column];
    double seconds = column ? seconds_in(r->heading.columns[r->time->column].unit) : 0;
    double start = isnan(r->heading.start) ? 0 : r->heading.start,
           first_sample = column && column[0] == 1 ? 1 : 0;
    table->time_origin = r->time->formula || by_clock ? TIME_COMPUTED
                         : seconds > 0                ? TIME_WITH_UNIT
                                                      : TIME_BARE;
    table->t = r->time->formula ? evaluate_formula(r, r->time, values, read)
                                : ARENA_NEW(r->sheet.arena, double, read.rows);

    for (long row = 0; row < read.rows; row++) {
        if (by_clock)
            table->t[row] =
                start + r->heading.increment * (column ? column[row] - first_sample : (double)row);
        else if (column)
            table->t[row] = column[row] * (seconds > 0 ? seconds : 1);
        if (row > 0 && !(table->t[row] > table->t[row - 1]))
            fail_at(sheet_place(&r->sheet, read.lines[row]),
                    "the time does not rise here; sort the rows, remove repeats, or save the times with more "
                    "digits");
    }
}

static Sheet sheet_of(Arena *arena, const char *bytes, size_t size, const char *file) {
    Buffer converted = {0};
    Sheet sheet = instrument_as_table(arena, bytes, size, file, &converted)
                      ? sheet_open(arena, converted.data, converted.size, file)
                      : sheet_open(arena, bytes, size, file);
    buffer_free(&converted);
    return sheet;
}

// Whether the first line heads the times as those at which values start. Returns their unit, or NULL if it
// does not.
static const char *unit_of_starts(const Sheet *sheet) {
    if (sheet->first_row != 1 || sheet->width != 2)
        return NULL;
    sheet_split_heading(sheet, 0);
    char *title = arena_format(sheet->arena, "%s", sheet_cell(sheet, 0));
    const char *unit = cell_split_unit(title);
    return text_is(title, START_TITLE) ? unit : NULL;
}

TimeTable table_parse(Arena *arena, const char *bytes, size_t size, const char *file, TableRequest request) {
    Reader r = {sheet_of(arena, bytes, size, file), .graph = {arena}, .controls = request.names.count};
    if (r.sheet.first_row == r.sheet.line_count)
        fail_at((Where){file, 0}, "this is no table of controls: it needs two rows or more, each with a time "
                                  "and a value for each control");

    r.wanted = ARENA_NEW(arena, Wanted, r.controls + 1);
    r.time = r.wanted + r.controls;
    for (int c = 0; c <= r.controls; c++)
        r.wanted[c] = (Wanted){c < r.controls ? request.names.items[c] : "t", .column = NO_COLUMN};
    for (int f = 0; f < request.formulas.count; f++)
        assign_formula(&r, request.formulas.items[f]);

    r.heading = heading_read(&r.sheet, names_sought(&r));
    const char *starts_unit = unit_of_starts(&r.sheet);
    if (starts_unit)
        r.heading.columns[0].unit = starts_unit;
    if (request.formulas.count)
        parse_formulas(&r, request.constants);
    bool by_clock = !r.time->formula && find_time(&r);
    TimeTable table = {.by_position = find_controls(&r),
                       .is_staircase = starts_unit,
                       .columns = ARENA_NEW(arena, double *, r.controls),
                       .units = ARENA_NEW(arena, const char *, r.controls)};
    if (r.sheet.delimiter == ' ' && !table.by_position && !by_clock &&
        heading_has_surplus(&r.sheet, &r.heading))
        warn("%s:%d: the heading has %d titles for %d columns, so a name may stand above the wrong one; "
             "write each title without blanks, or in quotes",
             file, r.heading.line + 1, r.heading.count, r.sheet.first_column + r.sheet.width);
    if (!by_clock)
        include_malformed_rows(&r);

    double **values = ARENA_NEW(arena, double *, r.heading.count);
    SheetColumns read = read_used(&r, values);
    table.rows = read.rows;
    read_times(&r, by_clock, values, read, &table);
    for (int c = 0; c < r.controls; c++) {
        const Wanted *w = &r.wanted[c];
        table.columns[c] = w->formula ? evaluate_formula(&r, w, values, read) : values[w->column];
        table.units[c] = w->formula ? "" : r.heading.columns[w->column].unit;
    }
    return table;
}
