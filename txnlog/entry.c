#include "txnlog/entry.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/hex.h"
#include "txnlog/columns.h"

enum {
    END_TAG = 0,
    VALUE_TEXT_SIZE = TG_HEX_SIZE(TG_EVIDENCE_MAX),
};

_Static_assert(TG_EVIDENCE_MAX <= UINT8_MAX, "a field's length is one byte");

bool tg_kind_charges(enum tg_kind kind)
{
    return kind == TG_KIND_TAP || kind == TG_KIND_DEBIT;
}

void tg_put_entry(struct tg_writer *out, const struct tg_entry *entry)
{
    for (size_t i = 0; i < tg_column_count; i++) {
        struct tg_value value;

        if (!tg_column_get(&tg_columns[i], entry, &value))
            out->spoiled = true;
        if (value.number == 0 && value.bytes.size == 0)
            continue;
        tg_put_u8(out, (uint8_t)(i + 1));
        if (tg_column_is_number(&tg_columns[i])) {
            tg_put_i64(out, value.number);
        } else {
            tg_put_u8(out, (uint8_t)value.bytes.size);
            tg_put_span(out, value.bytes);
        }
    }
    tg_put_u8(out, END_TAG);
}

static struct tg_value get_value(struct tg_reader *in, const struct tg_column *field)
{
    struct tg_value value = { 0 };

    if (tg_column_is_number(field))
        value.number = tg_get_i64(in);
    else
        value.bytes = tg_get_span(in, tg_get_u8(in));
    if (value.number == 0 && value.bytes.size == 0)
        in->spoiled = true;
    return value;
}

void tg_get_entry(struct tg_reader *in, struct tg_entry *entry)
{
    uint8_t tag = tg_get_u8(in);

    *entry = (struct tg_entry){ 0 };
    for (size_t i = 0; i < tg_column_count; i++) {
        struct tg_value value = { 0 };

        if (tag == i + 1) {
            value = get_value(in, &tg_columns[i]);
            tag = tg_get_u8(in);
        }
        if (!tg_column_set(&tg_columns[i], entry, value))
            in->spoiled = true;
    }
    if (tag != END_TAG)
        in->spoiled = true;
}

static bool is_printable(struct tg_span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] < ' ' || text.data[i] == 0x7F)
            return false;
    return true;
}

static const char *describe(const struct tg_column *field, struct tg_value value,
                            char text[VALUE_TEXT_SIZE])
{
    if (tg_column_is_absent(field, value))
        return "none";
    if (tg_column_is_number(field))
        snprintf(text, VALUE_TEXT_SIZE, "%" PRId64, value.number);
    else if (field->type == TG_COLUMN_BYTES || !is_printable(value.bytes))
        tg_hex_format(value.bytes, text, VALUE_TEXT_SIZE);
    else
        snprintf(text, VALUE_TEXT_SIZE, "%.*s", (int)value.bytes.size,
                 (const char *)value.bytes.data);
    return text;
}

bool tg_entry_differs(const struct tg_entry *recorded, const struct tg_entry *now, char *text,
                      size_t capacity)
{
    for (size_t i = 0; i < tg_column_count; i++) {
        const struct tg_column *field = &tg_columns[i];
        char was_text[VALUE_TEXT_SIZE], is_text[VALUE_TEXT_SIZE];
        struct tg_value was, is;

        tg_column_get(field, recorded, &was);
        tg_column_get(field, now, &is);
        if (was.number == is.number && tg_span_equal(was.bytes, is.bytes))
            continue;
        snprintf(text, capacity, "%s was %s and is now %s", field->name,
                 describe(field, was, was_text), describe(field, is, is_text));
        return true;
    }
    return false;
}
