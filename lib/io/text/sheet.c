#include "io/text/sheet.h"

#include "base/core/text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static const char delimiters[] = "\t;,| ";

Where sheet_place(const Sheet *sheet, int line) {
    return (Where){sheet->file, line + 1};
}

void sheet_split_row(const Sheet *sheet, int line) {
    cells_split(sheet->cells, sheet->lines[line], sheet->delimiter);
}

static void split_titles(const Sheet *sheet, const char *text, char delimiter) {
    cells_split(sheet->cells, text, delimiter);
    cells_join_tags(sheet->cells);
}

static bool fits_rows(const Sheet *sheet) {
    return sheet->cells->count == sheet->first_column + sheet->width;
}

// Titles that hold blanks stand in columns, with two blanks or more between them.
static void split_at_gaps(const Sheet *sheet, const char *text) {
    char *marked = arena_format(sheet->arena, "%s", text), *end = marked;
    while (*text) {
        size_t blanks = strspn(text, " ");
        *end++ = (char)(blanks > 1 ? '\t' : *text);
        text += blanks > 1 ? blanks : 1;
    }
    *end = '\0';
    split_titles(sheet, marked, '\t');
}

// A heading may follow a comment sign, and numpy.savetxt leaves its delimiter to the user.
void sheet_split_heading(const Sheet *sheet, int line) {
    const char *text = sheet->lines[line] + strspn(sheet->lines[line], "#% ");
    if (sheet->delimiter == ' ' && !strchr(text, '\t')) {
        // The commas of a tag divide no columns.
        bool may_use_blanks = strchr(text, '@') || !strpbrk(text, ";,");
        split_at_gaps(sheet, text);
        if (may_use_blanks && !fits_rows(sheet))
            split_titles(sheet, text, ' ');
        if (may_use_blanks && fits_rows(sheet))
            return;
    }

    split_titles(sheet, text, sheet->delimiter);
    for (const char *other = delimiters; *other && sheet->cells->count < 2; other++)
        split_titles(sheet, text, *other);
    if (sheet->delimiter == ' ' && strpbrk(text, "\t;,"))
        split_titles(sheet, text, *strpbrk(text, "\t;,"));
}

const char *sheet_cell(const Sheet *sheet, int column) {
    return column >= 0 && column < sheet->cells->count ? sheet->cells->text[column] : "";
}

static int first_filled(const Cells *cells) {
    int first = 0;
    while (first < cells->count && !*cells->text[first])
        first++;
    return first;
}

// A row of data starts with a number, and has at least `least` numbers.
static bool is_row(const Sheet *sheet, int line, char delimiter, int least) {
    double number;
    cells_split(sheet->cells, sheet->lines[line], delimiter);
    int first = first_filled(sheet->cells), numbers = 0;
    for (int c = first; c < sheet->cells->count && (c == first || numbers); c++)
        numbers += cell_number(sheet->cells->text[c], &number);
    return numbers >= least;
}

// The delimiter is the one that gives the most rows.
static bool find_rows(Sheet *sheet, int min_numbers) {
    enum { ENOUGH_ROWS = 200 }; // to tell the delimiter, without splitting a long file five times
    int most = 1;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        int rows = 0, first = 0;
        for (int line = 0; line < sheet->line_count && rows < ENOUGH_ROWS; line++)
            if (is_row(sheet, line, *delimiter, min_numbers) && rows++ == 0)
                first = line;
        if (rows > most) {
            most = rows;
            sheet->delimiter = *delimiter;
            sheet->first_row = first;
        }
    }
    return most > 1;
}

// Called when no rows were found. Fails if the last line starts with a number that has a unit, which explains
// it.
static void refuse_units_in_cells(const Sheet *sheet) {
    int line = sheet->line_count - 1;
    while (line > 0 && !*text_trim(sheet->lines[line]))
        line--;
    const char *text = line >= 0 ? sheet->lines[line] + strspn(sheet->lines[line], " \t\"'") : "";
    size_t digits = strspn(text, "0123456789+-.eE");
    unsigned char next = text[digits + strspn(text + digits, " ")];
    if (digits > 0 && isdigit((unsigned char)text[digits - 1]) && (isalpha(next) || next >= 0x80))
        fail_at(sheet_place(sheet, line),
                "the cells hold units, as in '%.*s'; write plain numbers, with each unit in its column's "
                "heading: t [ms]",
                (int)strcspn(text, "\t;,|\""), text);
}

static Sheet sheet_of_lines(Arena *arena, const char *bytes, size_t size, const char *file) {
    Sheet sheet = {.arena = arena, .file = file, .cells = ARENA_NEW(arena, Cells, 1)};
    char *cursor = text_decode(arena, bytes, size, file);
    for (char *line; (line = text_next_line(&cursor));)
        *ARENA_PUSH(arena, sheet.lines, sheet.line_count) = line;

    sheet.first_row = sheet.line_count;
    return sheet;
}

static int titles_among(const Sheet *sheet, Words names) {
    int found = 0;
    for (int c = 0; c < sheet->cells->count; c++) {
        cell_split_unit(sheet->cells->text[c]);
        for (int n = 0; n < names.count; n++)
            found += strcasecmp(sheet->cells->text[c], names.items[n]) == 0;
    }
    return found;
}

static bool has_number(const Sheet *sheet, int line) {
    double number;
    sheet_split_row(sheet, line);
    for (int c = 0; c < sheet->cells->count && !strchr("#%", *sheet->lines[line]); c++)
        if (cell_number(sheet_cell(sheet, c), &number))
            return true;
    return false;
}

Sheet sheet_open_with_gaps(Arena *arena, const char *bytes, size_t size, const char *file, Words names) {
    enum { LINES_SEARCHED = 200 };
    Sheet sheet = sheet_of_lines(arena, bytes, size, file);
    int most = 0;
    for (int line = 0; line < sheet.line_count && line < LINES_SEARCHED; line++)
        for (const char *delimiter = delimiters; *delimiter; delimiter++) {
            cells_split(sheet.cells, sheet.lines[line] + strspn(sheet.lines[line], "#% "), *delimiter);
            int found = titles_among(&sheet, names);
            bool is_comment =
                strchr("#%", *sheet.lines[line]) && *delimiter == ' ' && found < sheet.cells->count;
            if (found > most && !is_comment) {
                most = found;
                sheet.delimiter = *delimiter;
                sheet.first_row = line + 1;
                sheet.width = sheet.cells->count;
            }
        }

    sheet.has_gaps = true;
    while (sheet.first_row < sheet.line_count && !has_number(&sheet, sheet.first_row))
        sheet.first_row++;
    return sheet;
}

Sheet sheet_open(Arena *arena, const char *bytes, size_t size, const char *file) {
    Sheet sheet = sheet_of_lines(arena, bytes, size, file);
    if (!find_rows(&sheet, 2)) {
        refuse_units_in_cells(&sheet);
        if (!find_rows(&sheet, 1))
            return sheet;
    }
    sheet_split_row(&sheet, sheet.first_row);
    sheet.first_column = first_filled(sheet.cells);
    sheet.width = sheet.cells->count - sheet.first_column;
    sheet.is_cut = sheet.cells->has_more;
    if (sheet.is_cut)
        warn("%s:%d: this row has more than %d columns, which is the limit, so the rest are not read; save "
             "only the columns that are needed",
             file, sheet.first_row + 1, MAX_CELLS);
    return sheet;
}

// The lines on which each decimal mark was last seen, from 1.
typedef struct {
    int point, comma;
} DecimalMarks;

static double read_cell(const Sheet *sheet, int line, int column, DecimalMarks *marks) {
    const char *cell = sheet_cell(sheet, column);
    double number;
    if (!*cell && sheet->has_gaps)
        return NAN;
    if (!*cell)
        fail_at(sheet_place(sheet, line), "column %d is empty here; fill it in, or remove the row",
                column + 1);
    if (!cell_number(cell, &number) || !isfinite(number))
        fail_at(sheet_place(sheet, line),
                "column %d holds '%s', which is no plain number; fill it in without units or "
                "thousands separators, %s",
                column + 1, cell, sheet->has_gaps ? "or leave it empty" : "or remove the row");

    marks->point = strchr(cell, '.') ? line + 1 : marks->point;
    marks->comma = strchr(cell, ',') ? line + 1 : marks->comma;
    if (marks->point && marks->comma)
        fail_at(sheet_place(sheet, line),
                "line %d has a number with a point and line %d one with a comma, so one of them "
                "may separate thousands; use one decimal mark, and no separators",
                marks->point, marks->comma);
    return number;
}

// A spreadsheet's errors, such as #N/A, start like a comment; but a comment has no number in a column that is
// read.
static bool is_comment(const Sheet *sheet, const int *columns, int count) {
    const char *first = sheet_cell(sheet, 0);
    bool has_number = false;
    double number;
    for (int c = 0; c < count; c++)
        has_number = has_number || cell_number(sheet_cell(sheet, columns[c]), &number);
    return (*first == '#' || *first == '%') && !(isupper((unsigned char)first[1]) && has_number);
}

SheetColumns sheet_read(const Sheet *sheet, const int *columns, int count) {
    SheetColumns read = {0, ARENA_NEW(sheet->arena, double *, count),
                         ARENA_NEW(sheet->arena, int, sheet->line_count)};
    for (int c = 0; c < count; c++)
        read.values[c] = ARENA_NEW(sheet->arena, double, sheet->line_count);

    DecimalMarks marks = {0};
    for (int line = sheet->first_row, width = sheet->has_gaps ? sheet->width : 0; line < sheet->line_count;
         line++) {
        sheet_split_row(sheet, line);
        int cells = sheet->cells->count;
        if (cells == 0 || (strchr("#%", *sheet_cell(sheet, 0)) && is_comment(sheet, columns, count)))
            continue;

        double number;
        if (width && cells > width && cell_number(sheet_cell(sheet, cells - 1), &number))
            fail_at(sheet_place(sheet, line),
                    "this row has %d columns and the first has %d; if commas divide the columns, "
                    "write decimals with a point",
                    cells, width);
        width = width ? width : cells;

        for (int c = 0; c < count; c++)
            read.values[c][read.rows] = read_cell(sheet, line, columns[c], &marks);
        read.lines[read.rows++] = line;
    }
    return read;
}
