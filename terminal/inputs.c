#include "terminal/inputs.h"

/* Some 30,000 years. Within this, differences of times cannot overflow. */
#define MS_MAX INT64_C(1000000000000000)

static bool within(int64_t value, int64_t limit)
{
    return value >= -limit && value <= limit;
}

/* A trace may have been tampered with, and the engine does arithmetic on these. */
static bool plausible(const struct tg_entry *entry)
{
    return within(entry->at.time.ms, MS_MAX) && within(entry->at.time.offset, TG_DAY) &&
           within(entry->at.uptime_ms, MS_MAX) && within(entry->clock.passed_ms, MS_MAX) &&
           within(entry->asked, TG_MONEY_MAX) && within(entry->amount, TG_MONEY_MAX) &&
           within(entry->autoload, TG_MONEY_MAX) && within(entry->opening, TG_MONEY_MAX) &&
           within(entry->owed, TG_MONEY_MAX) && within(entry->strikes, INT32_MAX);
}

/* Inputs that are no row borrow the fields of one, and so its compact form and its checks. */
static void put_entry(struct tg_writer *out, const struct tg_entry *entry)
{
    uint8_t encoded[TG_ENTRY_SIZE_MAX];
    struct tg_writer body = TG_WRITER(encoded);

    tg_put_entry(&body, entry);
    tg_put_u16(out, (uint16_t)body.size);
    tg_put_span(out, tg_written(&body));
}

static void get_entry(struct tg_reader *in, struct tg_entry *entry)
{
    struct tg_reader body = tg_reader_of(tg_get_span(in, tg_get_u16(in)));

    tg_get_entry(&body, entry);
    if (!tg_reader_done(&body) || !plausible(entry))
        in->spoiled = true;
}

enum tg_status tg_request_check(const struct tg_request *request, struct tg_error *error)
{
    if (request->kind > TG_KIND_VERIFY)
        return tg_fail(error, TG_ERR_INPUT, "there is no such kind of transaction");
    if (request->amount < 0 || request->amount > TG_MONEY_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the amount is negative or too large");
    if (request->refund < 0 ||
        (request->refund > 0 && (request->kind != TG_KIND_CREDIT || request->amount != 0)))
        return tg_fail(error, TG_ERR_INPUT, "a refund is a credit that names a seq and no amount");
    if (request->purchase < 0 || request->purchase > TG_MONEY_MAX || request->fare < 0 ||
        (request->rule == 0
             ? request->purchase != 0 || request->fare != 0
             : request->kind != TG_KIND_CREDIT || request->amount != 0 || request->refund != 0))
        return tg_fail(error, TG_ERR_INPUT,
                       "a reward is a credit that names a rule and a purchase");
    if (request->size > TG_UPDATE_MAX || request->offset > UINT16_MAX ||
        (request->kind == TG_KIND_UPDATE && request->size == 0))
        return tg_fail(error, TG_ERR_INPUT, "an update is 1 to %d bytes inside the product file",
                       TG_UPDATE_MAX);
    return TG_OK;
}

void tg_put_start(struct tg_writer *out, const struct tg_tap_start *start)
{
    const struct tg_request *request = &start->request;

    put_entry(out, &(struct tg_entry){ .seq = start->seq,
                                       .at = start->now,
                                       .clock = start->clock,
                                       .kind = request->kind,
                                       .asked = request->amount,
                                       .strikes = request->is_typed,
                                       .counter = request->rule,
                                       .amount = request->purchase,
                                       .repays = request->fare,
                                       .related = request->refund });
    tg_put_u16(out, (uint16_t)request->offset);
    tg_put_u8(out, (uint8_t)request->size);
    tg_put_bytes(out, request->data, request->size);
    if (start->change.shift != 0) {
        tg_put_i64(out, start->change.second);
        tg_put_i64(out, start->change.shift);
    }
}

bool tg_get_start(struct tg_span payload, struct tg_tap_start *start)
{
    struct tg_reader in = tg_reader_of(payload);
    struct tg_request *request = &start->request;
    struct tg_entry entry;
    struct tg_error error;

    get_entry(&in, &entry);
    *start = (struct tg_tap_start){ .seq = entry.seq, .now = entry.at, .clock = entry.clock };
    request->kind = entry.kind;
    request->amount = entry.asked;
    request->is_typed = entry.strikes != 0;
    request->rule = (uint8_t)entry.counter;
    request->purchase = entry.amount;
    request->fare = entry.repays;
    request->refund = entry.related;
    request->offset = tg_get_u16(&in);
    request->size = tg_get_u8(&in);
    if (tg_request_check(request, &error) != TG_OK)
        return false;
    tg_get_bytes(&in, request->data, request->size);
    if (tg_reader_done(&in))
        return true;
    start->change.second = tg_get_i64(&in);
    start->change.shift = tg_get_i64(&in);
    return tg_reader_done(&in) && within(start->change.shift, TG_DAY);
}

void tg_put_sam(struct tg_writer *out, const struct tg_sam *sam)
{
    tg_put_u8(out, (uint8_t)sam->role);
    tg_put_u8(out, sam->state.counts_uses);
    tg_put_u32(out, (uint32_t)sam->state.uses_left);
    tg_put_u32(out, (uint32_t)sam->state.warn_at);
    tg_put_bytes(out, sam->state.facts, sam->state.facts_size);
}

bool tg_get_sam(struct tg_span payload, struct tg_sam *sam)
{
    struct tg_reader in = tg_reader_of(payload);
    struct tg_writer facts = TG_WRITER(sam->state.facts);

    sam->role = (enum tg_role)tg_get_u8(&in);
    sam->state = (struct tg_sam_state){ .ready = true };
    sam->state.counts_uses = tg_get_u8(&in) != 0;
    sam->state.uses_left = tg_get_u32(&in);
    sam->state.warn_at = tg_get_u32(&in);
    tg_put_span(&facts, tg_get_rest(&in));
    sam->state.facts_size = facts.size;
    return tg_reader_done(&in) && !facts.spoiled;
}

void tg_put_past(struct tg_writer *out, const struct tg_past *past)
{
    tg_put_u8(out, (uint8_t)past->count);
    for (size_t i = 0; i < past->count; i++)
        put_entry(out, &past->entries[i]);
    put_entry(out,
              &(struct tg_entry){ .at = past->last_tap,
                                  .strikes = past->strikes,
                                  .related = past->rewarded,
                                  .reason = past->denied ? TG_REASON_DENIED : TG_REASON_NONE });
}

bool tg_get_past(struct tg_span payload, struct tg_past *past)
{
    struct tg_reader in = tg_reader_of(payload);
    size_t count = tg_get_u8(&in);
    struct tg_entry last_tap;

    if (count > TG_UNFINISHED_MAX)
        return false;
    past->count = count;
    for (size_t i = 0; i < count; i++)
        get_entry(&in, &past->entries[i]);
    get_entry(&in, &last_tap);
    past->last_tap = last_tap.at;
    past->strikes = last_tap.strikes;
    past->rewarded = last_tap.related != 0;
    past->denied = last_tap.reason == TG_REASON_DENIED;
    return tg_reader_done(&in);
}

void tg_put_derived(struct tg_writer *out, enum tg_reason reason, struct tg_span known)
{
    struct tg_entry entry = { .reason = reason };
    struct tg_writer evidence = TG_WRITER(entry.evidence);

    tg_put_span(&evidence, known);
    entry.evidence_size = evidence.size;
    put_entry(out, &entry);
}

bool tg_get_derived(struct tg_span payload, enum tg_reason *reason, struct tg_writer *known)
{
    struct tg_reader in = tg_reader_of(payload);
    struct tg_entry entry;

    get_entry(&in, &entry);
    *reason = entry.reason;
    tg_put_bytes(known, entry.evidence, entry.evidence_size);
    return tg_reader_done(&in) && !known->spoiled &&
           (entry.reason != TG_REASON_NONE || known->size == known->capacity);
}
