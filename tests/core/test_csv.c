#include <stdio.h>
#include <string.h>

#include "core/csv.h"
#include "tests/support/check.h"

struct trial {
    struct tg_reader in;
    size_t piece;
    char seen[256];
};

static enum tg_status give(void *context, uint8_t *out, size_t capacity, size_t *size,
                           struct tg_error *error)
{
    struct trial *trial = context;

    (void)error;
    *size = trial->in.rest.size < trial->piece ? trial->in.rest.size : trial->piece;
    *size = *size < capacity ? *size : capacity;
    tg_get_bytes(&trial->in, out, *size);
    return TG_OK;
}

static enum tg_status note(void *context, const struct tg_csv_row *row, struct tg_error *error)
{
    struct trial *trial = context;
    size_t used = strlen(trial->seen);

    if (strcmp(row->values[0], "bad") == 0)
        return tg_fail(error, TG_ERR_INPUT, "no good");
    snprintf(trial->seen + used, sizeof trial->seen - used, "%zu[%s|%s]", row->line, row->values[0],
             row->values[1]);
    return TG_OK;
}

/* The rows or else the error, which must not depend on how the bytes arrive. */
static void expect(struct tg_span file, const char *expected)
{
    static const struct tg_csv_column columns[] = { { "card", true }, { "stop_id", false } };
    static const size_t pieces[] = { 1, 3, SIZE_MAX };

    for (size_t i = file.size > 1000 ? 2 : 0; i < TG_COUNT(pieces); i++) {
        struct trial trial = { tg_reader_of(file), pieces[i], "" };
        struct tg_csv_table table = { columns, TG_COUNT(columns), note, &trial };
        struct tg_error error;
        enum tg_status status =
            tg_csv_read(&(struct tg_csv_source){ "f", give, &trial }, &table, &error);

        assert_string_equal(status == TG_OK ? trial.seen : error.message, expected);
    }
}

TEST(tables_are_read_as_people_save_them)
{
    static const char *const cases[][2] = {
        { "card,stop_id\n1,a\n2,b", "2[1|a]3[2|b]" },
        { "\xEF\xBB\xBF Stop ID ;x;CARD\r\n\" a,b \";;1\r\n;;\r\n\r\né;;2\r\n", "2[1|a,b]5[2|é]" },
        { "The \"list\n\nx\tcard\tstop_id\n\t1\t\n", "4[1|]" },
        { "card,stop_id\r1,\"a\r\"\"b\"\r2,5\" gauge,,\r3", "2[1|a\n\"b]4[2|5\" gauge]5[3|]" },
        { "card\n\xC2\xA0x\xC2\xA0\n", "2[x|]" },
        { "card\n", "" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++)
        expect(tg_span_of_text(cases[i][0]), cases[i][1]);
    expect(hex("FFFE 6300 6100 7200 6400 0D00 0A00 3DD8 8CDE"), "2[🚌|]");
    expect(hex("0063 0061 0072 0064 000A 7EBF"), "2[线|]");
}

TEST(a_mistake_names_file_line_and_cause)
{
    static const char *const cases[][2] = {
        { "\n", "f: the file is empty" },
        { "1,2\n", "f: there is no header row" },
        { "title\nstop_id,x\n1,2\n", "f:2: the header has no column \"card\"" },
        { "card,Card\n", "f:1: the header has the column \"card\" twice" },
        { "card,x\n1,1,60\n", "f:2: the row has more than the header's 2 columns" },
        { "card\n1\n\"2\n3\n", "f:3: a quote is never closed" },
        { "card\n\"2\"x\n\"3\"\n", "f:2: text follows a closing quote" },
        { "card\n1\n\xE9\n", "f:3: not UTF-8 or UTF-16 text" },
        { "card\n\nbad\n", "f:3: no good" },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++)
        expect(tg_span_of_text(cases[i][0]), cases[i][1]);
}

TEST(long_fields_and_rows_are_refused)
{
    static char file[4 * TG_CSV_ROW_MAX] = "card\n";

    memset(file + strlen(file), 'x', TG_CSV_FIELD_MAX + 1);
    expect(tg_span_of_text(file), "f:2: card is over the limit of 4096 bytes");
    memset(file + strlen(file), ',', 3 * (size_t)TG_CSV_ROW_MAX);
    expect(tg_span_of_text(file), "f:2: the row is over the limit of 65536 bytes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_are_read_as_people_save_them),
        cmocka_unit_test(a_mistake_names_file_line_and_cause),
        cmocka_unit_test(long_fields_and_rows_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
