#include "core/csv.h"

#include <csv.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/text.h"

#define SEPARATORS ",;\t"
#define NO_BREAK_SPACE "\xC2\xA0"

enum {
    PIECE_SIZE = 65536,
};

/* What one line says if it is taken for the header. */
struct header {
    const struct tg_csv_table *table;
    size_t line;
    size_t width;
    size_t found;
    size_t places[TG_CSV_COLUMNS_MAX]; /* from 1; 0 for a column that it lacks */
    const char *repeated;
};

struct reading {
    const char *name;
    struct tg_error *error;
    enum tg_status status;
    struct csv_parser parser;
    struct header header; /* the likeliest so far, until `has_header` */
    bool has_header;
    size_t titles;
    size_t line;
    uint8_t column_at[TG_CSV_ROW_MAX + 1]; /* for each field, its column from 1; or 0 */

    struct tg_csv_row row;
    size_t row_size; /* as it stands in the file */
    size_t fields;
    bool has_text;
    char values[TG_CSV_COLUMNS_MAX][TG_CSV_FIELD_MAX + 1];

    uint8_t raw[PIECE_SIZE];
    uint8_t text[TG_CSV_ROW_MAX + TG_DECODED_SIZE(PIECE_SIZE) + 1];
};

static size_t blank_size(const char *text, size_t size, bool at_end)
{
    if (size >= 1 && strchr(TG_BLANKS "\n", text[at_end ? size - 1 : 0]))
        return 1;
    return size >= 2 && memcmp(text + (at_end ? size - 2 : 0), NO_BREAK_SPACE, 2) == 0 ? 2 : 0;
}

static const char *trim(const char *text, size_t *size)
{
    for (size_t blank; (blank = blank_size(text, *size, false)) > 0; *size -= blank)
        text += blank;
    for (size_t blank; (blank = blank_size(text, *size, true)) > 0;)
        *size -= blank;
    return text;
}

static bool is_named(const char *text, size_t size, const char *name)
{
    if (size != strlen(name))
        return false;
    for (size_t i = 0; i < size; i++)
        if (name[i] != (text[i] == ' ' ? '_' : tolower((unsigned char)text[i])))
            return false;
    return true;
}

static void take_name(void *field, size_t size, void *context)
{
    struct header *header = context;
    const char *text = trim(field, &size);

    header->width++;
    for (size_t i = 0; i < header->table->column_count; i++) {
        if (!is_named(text, size, header->table->columns[i].name))
            continue;
        if (header->places[i] != 0)
            header->repeated = header->table->columns[i].name;
        header->places[i] = header->width;
        header->found++;
    }
}

/* The first required column that it lacks; or the first of all, if it has none. */
static const char *missing_from(const struct header *header)
{
    for (size_t i = 0; i < header->table->column_count; i++)
        if (header->table->columns[i].required && header->places[i] == 0)
            return header->table->columns[i].name;
    return header->found == 0 ? header->table->columns[0].name : NULL;
}

static enum tg_status fail_header(const struct reading *reading)
{
    const struct header *header = &reading->header;

    if (header->found == 0)
        tg_fail(reading->error, TG_ERR_INPUT, "%s: %s", reading->name,
                reading->titles == 0 ? "the file is empty" : "there is no header row");
    else
        tg_fail(reading->error, TG_ERR_INPUT, "%s:%zu: the header has no column \"%s\"",
                reading->name, header->line, missing_from(header));
    return tg_error_advise(reading->error,
                           "the first row must name the columns, \"%s\" among them, parted by "
                           "commas, semicolons or tabs",
                           missing_from(header));
}

static enum tg_status try_header(struct reading *reading, struct tg_span line)
{
    struct header *best = &reading->header;
    char separator = ',';

    for (const char *next = SEPARATORS; *next; next++) {
        struct header header = { .table = best->table, .line = reading->line };

        csv_set_delim(&reading->parser, (unsigned char)*next);
        csv_parse(&reading->parser, line.data, line.size, take_name, NULL, &header);
        csv_fini(&reading->parser, take_name, NULL, &header);
        if (header.found > best->found ||
            (header.found > 0 && header.found == best->found && header.width > best->width)) {
            *best = header;
            separator = *next;
        }
    }
    if (missing_from(best)) {
        reading->titles += strspn((const char *)line.data, SEPARATORS " \n") < line.size;
        return reading->titles > TG_CSV_TITLES_MAX ? fail_header(reading) : TG_OK;
    }
    if (best->repeated) {
        tg_fail(reading->error, TG_ERR_INPUT, "%s:%zu: the header has the column \"%s\" twice",
                reading->name, reading->line, best->repeated);
        return tg_error_advise(reading->error, "remove or rename one of them");
    }
    for (size_t i = 0; i < best->table->column_count; i++) {
        reading->row.values[i] = reading->values[i];
        reading->row.in_header[i] = best->places[i] != 0;
        if (best->places[i] != 0)
            reading->column_at[best->places[i] - 1] = (uint8_t)(i + 1);
    }
    csv_set_delim(&reading->parser, (unsigned char)separator);
    csv_set_opts(&reading->parser, CSV_STRICT | CSV_STRICT_FINI);
    reading->has_header = true;
    return TG_OK;
}

static void take_field(void *field, size_t size, void *context)
{
    struct reading *reading = context;
    const char *text = trim(field, &size);
    size_t place = reading->fields++;
    size_t column = reading->column_at[place];

    if (size == 0 || reading->status != TG_OK)
        return;
    reading->has_text = true;
    if (place >= reading->header.width) {
        tg_fail(reading->error, TG_ERR_INPUT, "%s:%zu: the row has more than the header's %zu %s",
                reading->name, reading->row.line, reading->header.width,
                reading->header.width == 1 ? "column" : "columns");
        reading->status =
            tg_error_advise(reading->error, "put quotes around a value that holds the separator");
    } else if (column != 0 && size > TG_CSV_FIELD_MAX) {
        reading->status = tg_fail(
            reading->error, TG_ERR_INPUT, "%s:%zu: %s is over the limit of %d bytes", reading->name,
            reading->row.line, reading->header.table->columns[column - 1].name, TG_CSV_FIELD_MAX);
    } else if (column != 0) {
        memcpy(reading->values[column - 1], text, size);
        reading->values[column - 1][size] = '\0';
    }
}

static void end_row(int terminator, void *context)
{
    struct reading *reading = context;
    const struct tg_csv_table *table = reading->header.table;

    (void)terminator;
    if (reading->status == TG_OK && reading->has_text) {
        reading->status = table->visit(table->context, &reading->row, reading->error);
        if (reading->status == TG_ERR_INPUT)
            tg_error_locate(reading->error, "%s:%zu", reading->name, reading->row.line);
    }
    for (size_t i = 0; i < table->column_count; i++)
        reading->values[i][0] = '\0';
    reading->fields = 0;
    reading->has_text = false;
}

static enum tg_status fail_quote(const struct reading *reading, const char *what)
{
    tg_fail(reading->error, TG_ERR_INPUT, "%s:%zu: %s", reading->name, reading->row.line, what);
    return tg_error_advise(reading->error,
                           "end a quoted value with a quote, and double each quote inside it");
}

static enum tg_status parse_line(struct reading *reading, struct tg_span line)
{
    struct csv_parser *parser = &reading->parser;
    struct tg_reader in = tg_reader_of(line);

    for (;;) {
        tg_get_span(&in,
                    csv_parse(parser, in.rest.data, in.rest.size, take_field, end_row, reading));
        if (reading->status != TG_OK || in.rest.size == 0)
            return reading->status;
        if (csv_error(parser) != CSV_EPARSE)
            return tg_fail_memory(reading->error);
        if (parser->quoted)
            return fail_quote(reading, "text follows a closing quote");
        /* In a value that does not start with one, a quote can only stand for itself. */
        csv_set_opts(parser, 0);
        csv_parse(parser, tg_get_span(&in, 1).data, 1, take_field, end_row, reading);
        csv_set_opts(parser, CSV_STRICT | CSV_STRICT_FINI);
    }
}

static enum tg_status take_line(struct reading *reading, struct tg_span line)
{
    reading->line++;
    if (!reading->parser.quoted) {
        reading->row.line = reading->line;
        reading->row_size = 0;
    }
    reading->row_size += line.size;
    if (reading->row_size > TG_CSV_ROW_MAX) {
        tg_fail(reading->error, TG_ERR_INPUT, "%s:%zu: the row is over the limit of %d bytes",
                reading->name, reading->row.line, TG_CSV_ROW_MAX);
        return tg_error_advise(reading->error, "check that it is CSV, and that no quote is open");
    }
    return reading->has_header ? parse_line(reading, line) : try_header(reading, line);
}

/* Leaves in `text` the start of a line whose end has yet to come. */
static enum tg_status take_lines(struct reading *reading, struct tg_writer *text)
{
    struct tg_reader in = tg_reader_of(tg_written(text));
    const uint8_t *end = NULL;

    text->data[text->size] = '\0';
    while ((end = memchr(in.rest.data, '\n', in.rest.size)))
        if (take_line(reading, tg_get_span(&in, (size_t)(end - in.rest.data) + 1)) != TG_OK)
            return reading->error->status;
    if (in.rest.size >= TG_CSV_ROW_MAX)
        return take_line(reading, tg_span_of(in.rest.data, in.rest.size + 1));
    memmove(text->data, in.rest.data, in.rest.size);
    text->size = in.rest.size;
    return TG_OK;
}

static enum tg_status read_all(struct reading *reading, const struct tg_csv_source *source,
                               struct tg_error *error)
{
    struct tg_decoder decoder = { .name = source->name };
    struct tg_writer text = tg_writer_of(reading->text, sizeof reading->text - 1);
    size_t kept = 0, size = 0;

    do {
        if (source->read(source->context, reading->raw + kept, PIECE_SIZE - kept, &size, error) !=
            TG_OK)
            return error->status;
        struct tg_reader in = tg_reader_of(tg_span_of(reading->raw, kept + size));

        if (tg_text_decode(&decoder, &in, size == 0, &text, error) != TG_OK)
            return error->status;
        if (size == 0)
            tg_put_u8(&text, '\n');
        else
            memmove(reading->raw, in.rest.data, kept = in.rest.size);
        if (take_lines(reading, &text) != TG_OK)
            return error->status;
    } while (size > 0);
    if (!reading->has_header)
        return fail_header(reading);
    return reading->parser.quoted ? fail_quote(reading, "a quote is never closed") : TG_OK;
}

enum tg_status tg_csv_read(const struct tg_csv_source *source, const struct tg_csv_table *table,
                           struct tg_error *error)
{
    if (table->column_count < 1 || table->column_count > TG_CSV_COLUMNS_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a table has 1 to %d columns", TG_CSV_COLUMNS_MAX);
    struct reading *reading = calloc(1, sizeof *reading);

    if (!reading)
        return tg_fail_memory(error);
    reading->name = source->name;
    reading->error = error;
    reading->header.table = table;
    csv_init(&reading->parser, 0);
    enum tg_status status = read_all(reading, source, error);

    csv_free(&reading->parser);
    free(reading);
    return status;
}

struct open_file {
    const char *path;
    int descriptor;
};

static enum tg_status read_piece(void *context, uint8_t *out, size_t capacity, size_t *size,
                                 struct tg_error *error)
{
    const struct open_file *file = context;
    ssize_t count = TEMP_FAILURE_RETRY(read(file->descriptor, out, capacity));

    if (count < 0)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot read %s", file->path);
    *size = (size_t)count;
    return TG_OK;
}

enum tg_status tg_csv_read_file(const char *path, const struct tg_csv_table *table,
                                struct tg_error *error)
{
    struct open_file file = { path, -1 };

    if (tg_file_open(path, O_RDONLY, &file.descriptor, error) != TG_OK)
        return error->status;
    enum tg_status status =
        tg_csv_read(&(struct tg_csv_source){ path, read_piece, &file }, table, error);

    close(file.descriptor);
    return status;
}
