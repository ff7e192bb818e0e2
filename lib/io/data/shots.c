#include "io/data/shots.h"

#include "base/core/file.h"
#include "base/core/limits.h"
#include "base/core/text.h"
#include "base/system/overwrite_guard.h"
#include "io/text/heading.h"

#include <string.h>
#include <strings.h>

typedef enum { COLUMN_SETTING, COLUMN_VALUE, COLUMN_ERROR, COLUMN_CONTROL } ColumnKind;

// What a title may stand for.
typedef struct {
    const char *name;
    ColumnKind kind;
    int observed; // the entry of [observe], for a value or its error
    int column;   // in the table; -1 if it has none
    Quantity unit;
} Meaning;

typedef struct {
    Arena *arena;
    const Physics *physics;
    Sheet sheet;
    Heading heading;
    Meaning *meanings;
    int count;
} Reader;

static void add_meaning(Reader *r, const char *name, ColumnKind kind, int observed) {
    *ARENA_PUSH(r->arena, r->meanings, r->count) = (Meaning){name, kind, observed, -1};
}

static Words list_meanings(Reader *r) {
    static const char *const sections[] = {"atoms", "potential", "parameters"};
    static const char *const times[] = {"time.duration", "time.settle", "time.hold", "time.flight"};
    const Physics *physics = r->physics;
    for (int k = 0; k < physics->observed_count; k++) {
        add_meaning(r, physics->observed[k].name, COLUMN_VALUE, k);
        add_meaning(r, arena_format(r->arena, "%s_error", physics->observed[k].name), COLUMN_ERROR, k);
    }
    add_meaning(r, "control", COLUMN_CONTROL, 0);
    for (int k = 0; k < COUNT_OF(times); k++)
        add_meaning(r, times[k], COLUMN_SETTING, 0);
    for (int s = 0; s < COUNT_OF(sections); s++) {
        Ini keys = keys_named(r->arena, &physics->keys, sections[s]);
        for (int k = 0; k < keys.count; k++)
            add_meaning(r, arena_format(r->arena, "%s.%s", sections[s], keys.entries[k].key), COLUMN_SETTING,
                        0);
    }

    Words names = {0};
    for (int m = 0; m < r->count; m++)
        *ARENA_PUSH(r->arena, names.items, names.count) = r->meanings[m].name;
    return names;
}

// A title's own spelling goes before one with other capitals.
static Meaning *meaning_of(const Reader *r, const char *title) {
    Meaning *similar = NULL;
    for (Meaning *m = r->meanings; m < r->meanings + r->count; m++) {
        if (text_is(m->name, title))
            return m;
        similar = strcasecmp(m->name, title) == 0 ? m : similar;
    }
    return similar;
}

static Quantity unit_of(const Reader *r, const Column *column) {
    Where where = sheet_place(&r->sheet, r->heading.line);
    Quantity unit = {unit_factor(column->unit), seconds_in(column->unit) > 0 ? TIME : DIMENSIONLESS};
    bool is_plain = !*column->unit || text_is(column->unit, "1") || text_is(column->unit, "%");
    if (!is_plain && r->physics->natural)
        fail_at(where, "the column '%s' has a unit, but the problem has natural units; remove it",
                column->title);
    if (!is_plain && seconds_in(column->unit) == 0 && !unit_parse(column->unit, &unit))
        fail_at(where, "the unit of the column '%s' is unknown; write one as in a problem file, such as [um]",
                column->title);
    return unit;
}

static void check_meaning(const Reader *r, Meaning *m) {
    const Physics *physics = r->physics;
    Where where = sheet_place(&r->sheet, r->heading.line);
    if (m->kind == COLUMN_ERROR && m[-1].column < 0)
        fail_at(where, "there is a column %s, but none for %s; add it", m->name, m[-1].name);
    if (m->kind == COLUMN_ERROR && !*r->heading.columns[m->column].unit)
        m->unit = m[-1].unit;

    bool is_measured = m->kind == COLUMN_VALUE || m->kind == COLUMN_ERROR;
    Dimension wanted = is_measured ? physics->observed[m->observed].dimension : TIME;
    if ((is_measured || text_starts(m->name, "time.")) && !physics->natural &&
        !dimension_is(m->unit.dimension, wanted))
        fail_at(where, "%s is %s; head its column with such a unit, as in %s [%s]", m->name,
                dimension_phrase(r->arena, wanted), m->name, dimension_unit(r->arena, wanted));

    for (int k = 0; k < physics->to_fit.count; k++)
        if (text_is(m->name, physics->fitted[k].name))
            fail_at(where,
                    "%s is to be fitted, so no shot can set it; remove this column, or its line in [fit]",
                    m->name);
}

static void match_columns(Reader *r) {
    Where where = sheet_place(&r->sheet, r->heading.line);
    for (int c = 0; c < r->heading.count; c++) {
        const Column *column = &r->heading.columns[c];
        Meaning *m = meaning_of(r, column->name);
        if (m && m->column >= 0)
            fail_at(where, "two columns are called %s; remove one", m->name);
        if (m) {
            m->column = c;
            m->unit = m->kind == COLUMN_CONTROL ? (Quantity){1} : unit_of(r, column);
            continue;
        }

        Suggestion suggestion = {.typed = column->name};
        for (int k = 0; k < r->count; k++)
            suggestion_offer(&suggestion, r->meanings[k].name);
        if (*column->name)
            warn("%s:%d: the column '%s' is neither a key nor an entry of [observe], so it is not used; %s",
                 where.file, where.line, column->title,
                 suggestion_text(&suggestion, r->arena, "name a key in full, as in time.hold [ms]"));
    }

    for (Meaning *m = r->meanings; m < r->meanings + r->count; m++)
        if (m->column >= 0)
            check_meaning(r, m);
}

// A relative name starts from the table's folder.
static const char *control_in(const Reader *r, int line, int column) {
    sheet_split_row(&r->sheet, line);
    const char *name = sheet_cell(&r->sheet, column), *table = r->sheet.file;
    int folder = *name == '/' ? 0 : (int)(path_base(table) - table);
    return *name ? arena_format(r->arena, "%.*s%s", folder, table, name) : NULL;
}

static void take_cell(const Reader *r, const Meaning *m, double number, Shot *shot) {
    double value = number * m->unit.value;
    if (m->kind == COLUMN_VALUE) {
        shot->value[m->observed] = value;
    } else if (m->kind == COLUMN_ERROR) {
        if (!isnan(shot->value[m->observed]) && !(value > 0))
            fail_at(shot->where,
                    "%s must be positive in a row that has a measurement; fill it in, or empty both cells",
                    m->name);
        shot->error[m->observed] = value;
    } else if (!isnan(value)) {
        if (value < 0 && text_starts(m->name, "time."))
            fail_at(shot->where, "%s is negative; correct it, or remove the row", m->name);
        *ARENA_PUSH(r->arena, shot->settings, shot->setting_count) =
            (ShotSetting){m->name, value, m->unit.dimension};
    }
}

static void read_rows(const Reader *r, Shots *shots) {
    int *columns = NULL, count = 0, entries = r->physics->observed_count;
    for (const Meaning *m = r->meanings; m < r->meanings + r->count; m++)
        if (m->column >= 0 && m->kind != COLUMN_CONTROL)
            *ARENA_PUSH(r->arena, columns, count) = m->column;
    SheetColumns read = sheet_read(&r->sheet, columns, count);

    for (long row = 0; row < read.rows; row++) {
        Shot shot = {sheet_place(&r->sheet, read.lines[row]), .value = ARENA_NEW(r->arena, double, entries),
                     .error = ARENA_NEW(r->arena, double, entries)};
        for (int k = 0; k < entries; k++)
            shot.value[k] = shot.error[k] = NAN;

        int place = 0;
        for (const Meaning *m = r->meanings; m < r->meanings + r->count; m++)
            if (m->column >= 0 && m->kind == COLUMN_CONTROL)
                shot.control = control_in(r, read.lines[row], m->column);
            else if (m->column >= 0)
                take_cell(r, m, read.values[place++][row], &shot);

        bool is_measured = false;
        for (int k = 0; k < entries; k++)
            is_measured = is_measured || !isnan(shot.value[k]);
        if (is_measured)
            *ARENA_PUSH(r->arena, shots->items, shots->count) = shot;
    }
}

static double size_limit(const Buffer *start) {
    (void)start;
    return MAX_TABLE_BYTES;
}

void shots_read(Arena *arena, const Physics *physics, const char *path, Shots *shots) {
    Reader r = {arena, physics};
    Words names = list_meanings(&r);
    Buffer bytes = file_read(path, size_limit);
    guard_input(path, false);
    r.sheet = sheet_open_with_gaps(arena, bytes.data, bytes.size, path_label(path), names);
    buffer_free(&bytes);

    long before = shots->count;
    if (r.sheet.first_row < r.sheet.line_count) {
        r.heading = heading_read(&r.sheet, names);
        match_columns(&r);
        read_rows(&r, shots);
    }
    if (shots->count == before)
        fail_at((Where){r.sheet.file, 0},
                "this table has no measurement; head a column with a name of [observe], such as %s, and put "
                "numbers under it",
                physics->observed[0].name);
}

const ShotSetting *shot_setting(const Shot *shot, const char *key) {
    for (int k = 0; k < shot->setting_count; k++)
        if (text_is(shot->settings[k].key, key))
            return &shot->settings[k];
    return NULL;
}
