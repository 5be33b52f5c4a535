#include "txnlog/columns.h"

#include <string.h>

static const char *const steps[] = {
    [TG_STEP_INTENT] = "intent",
    [TG_STEP_OUTCOME] = "outcome",
    [TG_STEP_SETTLEMENT] = "settlement",
};

static const char *const kinds[] = {
    [TG_KIND_TAP] = "tap",       [TG_KIND_DEBIT] = "debit",   [TG_KIND_CREDIT] = "credit",
    [TG_KIND_CANCEL] = "cancel", [TG_KIND_UPDATE] = "update", [TG_KIND_VERIFY] = "verify",
};

static const char *const outcomes[] = {
    [TG_DECLINED] = "declined",
    [TG_APPROVED] = "approved",
    [TG_IN_DOUBT] = "in_doubt",
};

static const char *const reasons[] = {
    [TG_REASON_NONE] = "",
    [TG_REASON_FUNDS] = "funds",
    [TG_REASON_DENIED] = "denied",
    [TG_REASON_EXPIRED] = "expired",
    [TG_REASON_BLOCKED] = "blocked",
    [TG_REASON_PASSBACK] = "passback",
    [TG_REASON_NO_FARE] = "no_fare",
    [TG_REASON_UNKNOWN_CARD] = "unknown_card",
    [TG_REASON_CARD_LOST] = "card_lost",
    [TG_REASON_AUTHENTICATION] = "authentication",
    [TG_REASON_CARD_REFUSED] = "card_refused",
    [TG_REASON_CARD_ANSWER] = "card_answer",
    [TG_REASON_SAM_FAULT] = "sam_fault",
    [TG_REASON_LIMIT] = "limit",
    [TG_REASON_NOTHING_TO_CANCEL] = "nothing_to_cancel",
    [TG_REASON_NOTHING_OWED] = "nothing_owed",
    [TG_REASON_UNSETTLED] = "unsettled",
    [TG_REASON_UNSUPPORTED] = "unsupported",
    [TG_REASON_INTERRUPTED] = "interrupted",
};

_Static_assert(sizeof(enum tg_step) == sizeof(unsigned), "enumerations are copied as unsigned");

#define AT(member) .offset = offsetof(struct tg_entry, member)
#define ARRAY(member) AT(member), .capacity = sizeof((struct tg_entry *)0)->member
#define SIZED_BY(member) .size_offset = offsetof(struct tg_entry, member)
#define NAMES(table) .capacity = TG_COUNT(table), .names = (table)

/* A field's place is its tag in the hashed form: add at the end, and never reorder. */
const struct tg_column tg_columns[] = {
    { "seq", TG_COLUMN_NUMBER, AT(seq) },
    { "step", TG_COLUMN_NAME, AT(step), NAMES(steps) },
    { "time_ms", TG_COLUMN_NUMBER, AT(at.time.ms) },
    { "utc_offset", TG_COLUMN_NUMBER, AT(at.time.offset) },
    { "boot", TG_COLUMN_OPTIONAL, AT(at.boot) },
    { "uptime_ms", TG_COLUMN_NUMBER, AT(at.uptime_ms) },
    { "terminal", TG_COLUMN_NUMBER, AT(terminal) },
    { "stop", TG_COLUMN_TEXT, ARRAY(stop) },
    { "route", TG_COLUMN_TEXT, ARRAY(route) },
    { "kind", TG_COLUMN_NAME, AT(kind), NAMES(kinds) },
    { "outcome", TG_COLUMN_NAME, AT(outcome), NAMES(outcomes) },
    { "reason", TG_COLUMN_NAME, AT(reason), NAMES(reasons) },
    { "scheme", TG_COLUMN_TEXT, ARRAY(scheme) },
    { "card", TG_COLUMN_TEXT, ARRAY(card) },
    { "currency", TG_COLUMN_TEXT, ARRAY(currency) },
    { "asked", TG_COLUMN_NUMBER, AT(asked) },
    { "amount", TG_COLUMN_NUMBER, AT(amount) },
    { "autoload", TG_COLUMN_NUMBER, AT(autoload) },
    { "opening", TG_COLUMN_BALANCE, AT(opening) },
    { "balance", TG_COLUMN_BALANCE, AT(balance) },
    { "owed", TG_COLUMN_NUMBER, AT(owed) },
    { "related", TG_COLUMN_OPTIONAL, AT(related) },
    { "repays", TG_COLUMN_OPTIONAL, AT(repays) },
    { "evidence", TG_COLUMN_BYTES, ARRAY(evidence), SIZED_BY(evidence_size) },
    { "receipt", TG_COLUMN_BYTES, ARRAY(receipt), SIZED_BY(receipt_size) },
    { "behind_ms", TG_COLUMN_OPTIONAL, AT(clock.behind_ms) },
    { "passed_ms", TG_COLUMN_OPTIONAL, AT(clock.passed_ms) },
    { "leap_ms", TG_COLUMN_OPTIONAL, AT(clock.leap_ms) },
    { "counter", TG_COLUMN_OPTIONAL, AT(counter) },
    { "strikes", TG_COLUMN_OPTIONAL, AT(strikes) },
    { "mode", TG_COLUMN_TEXT, ARRAY(mode) },
    { "rider", TG_COLUMN_TEXT, ARRAY(rider) },
    { "basis", TG_COLUMN_TEXT, ARRAY(basis) },
};

const size_t tg_column_count = TG_COUNT(tg_columns);

static const char *name_in(const char *const *names, size_t count, unsigned index)
{
    return index < count && names[index] ? names[index] : "unknown";
}

static bool find_name(const char *const *names, size_t count, struct tg_span name, unsigned *index)
{
    for (*index = 0; *index < count; ++*index)
        if (names[*index] && tg_span_equal(tg_span_of_text(names[*index]), name))
            return true;
    return false;
}

const char *tg_step_name(enum tg_step step)
{
    return name_in(steps, TG_COUNT(steps), step);
}

const char *tg_kind_name(enum tg_kind kind)
{
    return name_in(kinds, TG_COUNT(kinds), kind);
}

const char *tg_outcome_name(enum tg_outcome outcome)
{
    return name_in(outcomes, TG_COUNT(outcomes), outcome);
}

const char *tg_reason_name(enum tg_reason reason)
{
    return name_in(reasons, TG_COUNT(reasons), reason);
}

bool tg_kind_parse(const char *name, enum tg_kind *kind)
{
    unsigned index;

    if (!find_name(kinds, TG_COUNT(kinds), tg_span_of_text(name), &index))
        return false;
    *kind = (enum tg_kind)index;
    return true;
}

bool tg_outcome_parse(const char *name, enum tg_outcome *outcome)
{
    unsigned index;

    if (!find_name(outcomes, TG_COUNT(outcomes), tg_span_of_text(name), &index))
        return false;
    *outcome = (enum tg_outcome)index;
    return true;
}

bool tg_column_is_number(const struct tg_column *field)
{
    return field->type <= TG_COLUMN_BALANCE;
}

struct tg_value tg_column_absent(const struct tg_column *field)
{
    return (struct tg_value){ .number = field->type == TG_COLUMN_BALANCE ? TG_NO_BALANCE : 0 };
}

bool tg_column_is_absent(const struct tg_column *field, struct tg_value value)
{
    return field->type != TG_COLUMN_NUMBER && value.bytes.size == 0 &&
           value.number == tg_column_absent(field).number;
}

bool tg_column_get(const struct tg_column *field, const struct tg_entry *entry,
                   struct tg_value *value)
{
    const char *member = (const char *)entry + field->offset;
    unsigned index;
    size_t size;

    *value = (struct tg_value){ 0 };
    switch (field->type) {
    case TG_COLUMN_NAME:
        memcpy(&index, member, sizeof index);
        if (index >= field->capacity || !field->names[index])
            return false;
        value->bytes = tg_span_of_text(field->names[index]);
        return true;
    case TG_COLUMN_TEXT:
        value->bytes = tg_span_of(member, strnlen(member, field->capacity));
        return value->bytes.size < field->capacity;
    case TG_COLUMN_BYTES:
        memcpy(&size, (const char *)entry + field->size_offset, sizeof size);
        if (size > field->capacity)
            return false;
        value->bytes = tg_span_of(member, size);
        return true;
    default:
        memcpy(&value->number, member, sizeof value->number);
        return true;
    }
}

bool tg_column_set(const struct tg_column *field, struct tg_entry *entry, struct tg_value value)
{
    char *member = (char *)entry + field->offset;
    struct tg_writer out = tg_writer_of(member, field->capacity);
    unsigned index;

    switch (field->type) {
    case TG_COLUMN_NAME:
        if (!find_name(field->names, field->capacity, value.bytes, &index))
            return false;
        memcpy(member, &index, sizeof index);
        return true;
    case TG_COLUMN_TEXT:
        tg_put_span(&out, value.bytes);
        tg_put_u8(&out, '\0');
        member[field->capacity - 1] = '\0';
        return !out.spoiled && strlen(member) == value.bytes.size;
    case TG_COLUMN_BYTES:
        tg_put_span(&out, value.bytes);
        memcpy((char *)entry + field->size_offset, &out.size, sizeof out.size);
        return !out.spoiled;
    default:
        memcpy(member, &value.number, sizeof value.number);
        return true;
    }
}
