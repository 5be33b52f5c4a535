#include "fleet/batch.h"

#include <jansson.h>
#include <string.h>

#include "core/hex.h"
#include "txnlog/columns.h"
#include "txnlog/trace.h"

/* PostgreSQL's fixed oids. */
enum type {
    BYTEA = 17,
    BIGINT = 20,
    TEXT = 25,
};

enum {
    OTHER_COLUMNS = 5, /* id, tap, rules, hash and trace */
    RECORD_SIZE_MAX = TG_TRACE_MAX + 4 * TG_ENTRY_SIZE_MAX,
};

#define NULL_SIZE UINT32_MAX
#define ESCAPE "\\x"

static void put_null(struct tg_writer *out, enum type type)
{
    tg_put_u32(out, type);
    tg_put_u32(out, NULL_SIZE);
}

static void put_number(struct tg_writer *out, int64_t number)
{
    tg_put_u32(out, BIGINT);
    tg_put_u32(out, sizeof number);
    tg_put_i64(out, number);
}

/* NULL if empty. */
static void put_bytes(struct tg_writer *out, enum type type, struct tg_span bytes)
{
    tg_put_u32(out, type);
    tg_put_u32(out, bytes.size ? (uint32_t)bytes.size : NULL_SIZE);
    tg_put_span(out, bytes);
}

static bool is_utf8(struct tg_span text)
{
    uint8_t bits = 0;

    for (size_t i = 0; i < text.size; i++)
        bits |= text.data[i];
    if (bits < 0x80)
        return true;
    json_t *valid = json_stringn((const char *)text.data, text.size);
    bool is_valid = valid != NULL;

    json_decref(valid);
    return is_valid;
}

/* PostgreSQL refuses text that is not UTF-8, and one such stop would hold up a journal for good. */
static void put_text(struct tg_writer *out, struct tg_span text)
{
    char escaped[sizeof ESCAPE + TG_HEX_SIZE(TG_PLACE_SIZE)] = ESCAPE;
    size_t start = strlen(ESCAPE);

    if (!is_utf8(text) || (text.size >= start && memcmp(text.data, ESCAPE, start) == 0)) {
        tg_hex_format(text, escaped + start, sizeof escaped - start);
        text = tg_span_of_text(escaped);
    }
    put_bytes(out, TEXT, text);
}

static void put_field(struct tg_writer *out, const struct tg_column *field,
                      const struct tg_entry *entry)
{
    struct tg_value value;

    tg_column_get(field, entry, &value);
    if (field->type == TG_COLUMN_BYTES)
        put_bytes(out, BYTEA, value.bytes);
    else if (!tg_column_is_number(field))
        put_text(out, value.bytes);
    else if (tg_column_is_absent(field, value))
        put_null(out, BIGINT);
    else
        put_number(out, value.number);
}

static void put_record(struct tg_writer *array, const struct tg_record *record)
{
    uint8_t bytes[RECORD_SIZE_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u32(&out, (uint32_t)tg_column_count + OTHER_COLUMNS);
    put_number(&out, record->id);
    put_number(&out, record->tap);
    for (size_t i = 0; i < tg_column_count; i++)
        put_field(&out, &tg_columns[i], &record->entry);
    put_bytes(&out, BYTEA, record->rules);
    put_bytes(&out, BYTEA, TG_SPAN(record->hash));
    put_bytes(&out, BYTEA, record->trace);
    tg_put_u32(array, (uint32_t)out.size);
    tg_put_span(array, tg_written(&out));
}

static struct tg_writer start_array(struct fleet_batch *batch)
{
    struct tg_writer out = TG_WRITER(batch->bytes);

    tg_put_u32(&out, 1); /* dimensions */
    tg_put_u32(&out, 0); /* no element is NULL */
    tg_put_u32(&out, batch->record_type);
    tg_put_u32(&out, batch->count);
    tg_put_u32(&out, 1); /* the first index */
    return out;
}

static void note_rules(struct fleet_batch *batch, struct tg_span hash)
{
    for (size_t i = 0; i < batch->rule_count; i++)
        if (tg_span_equal(hash, TG_SPAN(batch->rules[i])))
            return;
    if (hash.size > 0)
        memcpy(batch->rules[batch->rule_count++], hash.data, TG_SHA256_SIZE);
}

static bool take(void *context, const struct tg_record *record, struct tg_span previous)
{
    struct fleet_batch *batch = context;

    if (record->id > batch->up_to || batch->rule_count == FLEET_BATCH_RULES_MAX ||
        batch->out.capacity - batch->out.size < RECORD_SIZE_MAX)
        return false;
    if (record->entry.terminal != batch->terminal && previous.size > 0 &&
        tg_record_follows(record, previous.data)) {
        if (batch->count > 0)
            return false;
        batch->terminal = record->entry.terminal;
    }
    if (batch->count++ == 0 && previous.size > 0) {
        batch->has_previous = true;
        memcpy(batch->previous, previous.data, sizeof batch->previous);
    }
    note_rules(batch, record->rules);
    put_record(&batch->out, record);
    batch->last = tg_record_mark(record);
    return true;
}

enum tg_status fleet_batch_fill(struct fleet_batch *batch, struct tg_journal *journal,
                                int64_t after, struct tg_error *error)
{
    batch->count = 0;
    batch->rule_count = 0;
    batch->has_previous = false;
    batch->out = start_array(batch);
    enum tg_status status = tg_outbox_read(journal, after, take, batch, error);

    /* Again, now that the count is known. */
    start_array(batch);
    return status;
}
