/*
 * An NRG transaction. Every frame goes through the SAM, each way.
 *
 *     read     label, value blocks, heads, stamps
 *     commit   stamp, log record, new value into the other block, head
 *     confirm  the new value is backed up; the SAM seals the evidence
 */
#include "terminal/scheme/nrg.h"

#include <stdio.h>
#include <string.h>

#include "core/scheme/nrg_profile.h"
#include "terminal/scheme/nrg_change.h"
#include "terminal/scheme/nrg_sam.h"

struct work {
    struct nrg_sam_cipher cipher;
    struct nrg_reading card;
    struct nrg_change change;
};

_Static_assert(sizeof(struct work) <= TG_WORK_SIZE, "the tap's work area holds this");

static enum tg_reason reason_of(struct tg_tap *tap, enum tg_status status)
{
    const struct work *work = tap->work;

    if (status != TG_OK && work->cipher.failed) {
        tap->sam->state.ready = false;
        return TG_REASON_SAM_FAULT;
    }
    if (status == TG_ERR_CREDENTIAL)
        return TG_REASON_AUTHENTICATION;
    return tg_reason_of_card(status, TG_REASON_CARD_REFUSED);
}

static enum tg_reason detect(struct tg_tap *tap)
{
    struct work *work = tap->work;

    return tg_reason_of_card(
        nrg_identify(tap->ports->card, &work->card.channel, &tap->result->detail),
        TG_REASON_UNKNOWN_CARD);
}

/* Reading */

/* Only top-ups and charges of zero may have come since. */
static enum tg_status find_last_charge(struct tg_tap *tap, struct nrg_reading *card)
{
    for (size_t i = 0; i < nrg_log_count(card); i++) {
        const struct nrg_record *record = &card->log[i];

        if (nrg_read_log(card, i + 1, &tap->result->detail) != TG_OK)
            return tap->result->detail.status;
        if (record->amount < 0) {
            tap->card.last_charge = -(int64_t)record->amount;
            tap->card.last_charge_wall = record->wall;
            tap->card.last_charge_is_tap = record->type == NRG_RECORD_FARE;
        }
        if (record->amount != 0 && record->type != NRG_RECORD_TOP_UP)
            break;
    }
    return TG_OK;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct work *work = tap->work;
    struct nrg_reading *card = &work->card;
    enum tg_kind kind = tap->start.request.kind;
    /* The debit key cannot raise a value block, not even to undo its own charge. */
    enum tg_reason reason =
        tg_tap_use_sam(tap, kind == TG_KIND_CANCEL ? TG_ROLE_CREDIT : tg_role_for(kind));

    if (reason != TG_REASON_NONE)
        return reason;
    work->cipher.sam = tap->sam->link;
    nrg_cipher_by_sam(&card->channel, &work->cipher);
    enum tg_status status = nrg_read_purse(card, &tap->result->detail);

    snprintf(tap->card.id, sizeof tap->card.id, "%s", card->id);
    if (status == TG_OK)
        status = nrg_read_stamps(card, &tap->result->detail);
    if (status != TG_OK)
        return reason_of(tap, status);
    tap->card.balance = card->head.balance;
    tap->card.capacity = NRG_CAPACITY;
    tap->card.expiry = card->label.last_day;
    nrg_trail_of(card, &tap->card.trail);
    return reason_of(tap, kind == TG_KIND_CANCEL ? find_last_charge(tap, card) : TG_OK);
}

static enum tg_reason read_file(struct tg_tap *tap, size_t offset, size_t size, uint8_t *bytes)
{
    struct work *work = tap->work;

    return reason_of(tap, nrg_read_product(&work->card, offset, size, bytes, &tap->result->detail));
}

static enum tg_reason read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE])
{
    return read_file(tap, TG_PRODUCT_OFFSET, TG_PRODUCT_SIZE, bytes);
}

/* Settling */

static void put_chip(const struct nrg_reading *card, uint8_t chip[NRG_CHIP_SIZE])
{
    memcpy(chip, card->channel.target.uid, NRG_CHIP_SIZE);
}

static enum tg_reason examine_update(struct tg_tap *tap, const struct nrg_evidence *evidence,
                                     enum tg_verdict *verdict)
{
    const struct work *work = tap->work;
    uint8_t editions = (uint8_t)(work->card.head.edition + 1 - evidence->edition);
    uint8_t file[NRG_PRODUCT_SIZE];
    uint8_t now[sizeof evidence->fingerprint];

    if (editions == 0) {
        *verdict = TG_VERDICT_NOT_DONE;
        return TG_REASON_NONE;
    }
    enum tg_reason reason = read_file(tap, 0, sizeof file, file);

    if (reason != TG_REASON_NONE)
        return reason;
    tg_fingerprint(TG_SPAN(file), now, sizeof now);
    if (tg_span_equal(TG_SPAN(now), TG_SPAN(evidence->fingerprint)))
        *verdict = TG_VERDICT_DONE;
    else if (editions == 1)
        *verdict = TG_VERDICT_NOT_DONE;
    return TG_REASON_NONE;
}

/* A cancel can undo only the last charge, so it comes before the next one or never. */
static bool was_cancelled(const struct nrg_record *log, size_t at)
{
    bool charged = log[at].amount < 0;

    while (charged && at-- > 0 && log[at].amount >= 0)
        if (log[at].type == NRG_RECORD_CANCEL)
            return true;
    return false;
}

/* Whatever took the doubt's number is in the log, for as long as that reaches. */
static enum tg_reason examine_money(struct tg_tap *tap, const struct nrg_evidence *evidence,
                                    enum tg_verdict *verdict)
{
    struct nrg_reading *card = &((struct work *)tap->work)->card;
    int64_t newer = (int64_t)card->head.counter - evidence->counter;

    if (newer == -1)
        *verdict = TG_VERDICT_NOT_DONE;
    if (newer < 0 || newer >= (int64_t)nrg_log_count(card))
        return TG_REASON_NONE;
    enum tg_status status = nrg_read_log(card, (size_t)newer + 1, &tap->result->detail);

    if (status != TG_OK)
        return reason_of(tap, status);
    if (!nrg_record_equal(&card->log[newer], &evidence->record))
        *verdict = TG_VERDICT_NOT_DONE;
    else
        *verdict = was_cancelled(card->log, (size_t)newer) ? TG_VERDICT_CANCELLED : TG_VERDICT_DONE;
    return TG_REASON_NONE;
}

static enum tg_reason examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct work *work = tap->work;
    struct nrg_evidence evidence;
    uint8_t chip[NRG_CHIP_SIZE];

    put_chip(&work->card, chip);
    /* Another chip that bears the same number knows nothing of it. */
    if (!nrg_get_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.chip), TG_SPAN(chip)))
        return TG_REASON_NONE;
    if (evidence.record.type == NRG_RECORD_UPDATE)
        return examine_update(tap, &evidence, verdict);
    enum tg_reason reason = examine_money(tap, &evidence, verdict);
    bool done = *verdict == TG_VERDICT_DONE || *verdict == TG_VERDICT_CANCELLED;

    return done && doubt->receipt_size == 0 ? nrg_seal(tap, doubt) : reason;
}

/* Changing */

static uint8_t type_of(const struct tg_tap *tap)
{
    static const uint8_t types[] = {
        [TG_ACTION_CHARGE] = NRG_RECORD_PAYMENT, [TG_ACTION_TOP_UP] = NRG_RECORD_TOP_UP,
        [TG_ACTION_REFUND] = NRG_RECORD_REFUND,  [TG_ACTION_CANCEL] = NRG_RECORD_CANCEL,
        [TG_ACTION_UPDATE] = NRG_RECORD_UPDATE,
    };

    return tap->start.request.kind == TG_KIND_TAP ? NRG_RECORD_FARE : types[tap->plan.action];
}

static enum tg_reason prepare_update(struct tg_tap *tap, struct nrg_evidence *evidence)
{
    struct work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    uint8_t file[NRG_PRODUCT_SIZE];
    enum tg_reason reason = read_file(tap, 0, sizeof file, file);

    if (reason != TG_REASON_NONE)
        return reason;
    memcpy(&file[request->offset], request->data, request->size);
    tg_fingerprint(TG_SPAN(file), evidence->fingerprint, sizeof evidence->fingerprint);
    work->change = nrg_change_product(&work->card, file);
    return TG_REASON_NONE;
}

static enum tg_reason prepare_money(struct tg_tap *tap, const struct nrg_evidence *evidence)
{
    struct work *work = tap->work;

    if (work->card.head.counter == NRG_U24_MAX)
        return tg_tap_fail(tap, TG_REASON_LIMIT, "the card can count no more transactions");
    /* Settling a doubt may have taken its last. */
    if (!tap->sam->state.ready)
        return tg_tap_fail(tap, TG_REASON_SAM_FAULT, "%s has no seals left", tap->sam->link->name);
    work->change = nrg_change_money(&work->card, &evidence->record, &tap->plan.trail);
    tap->result->entry.counter = work->change.head.counter;
    return TG_REASON_NONE;
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    const struct work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    struct nrg_evidence evidence = {
        .record = { type_of(tap), (uint32_t)tg_time_wall(tap->start.now.time),
                    (int32_t)tap->plan.amount, (uint32_t)tap->rules->terminal.id,
                    (uint32_t)tap->start.seq & NRG_U24_MAX },
    };
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE ? prepare_update(tap, &evidence)
                                                                 : prepare_money(tap, &evidence);

    if (reason != TG_REASON_NONE)
        return reason;
    memcpy(evidence.number, work->card.label.number, sizeof evidence.number);
    put_chip(&work->card, evidence.chip);
    evidence.counter = work->change.head.counter;
    evidence.balance = work->change.head.balance;
    evidence.edition = work->change.head.edition;
    nrg_put_evidence(&out, &evidence);
    entry->evidence_size = out.size;
    return TG_REASON_NONE;
}

static enum tg_reason commit(struct tg_tap *tap)
{
    struct work *work = tap->work;

    return reason_of(tap, nrg_change_commit(&work->card, &work->change, &tap->result->detail));
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    struct work *work = tap->work;
    struct tg_error ignored;

    /* The card has paid. If it leaves now, its next transaction mends the other block. */
    reason_of(tap, nrg_change_back_up(&work->card, &work->change, &ignored));
    if (tap->plan.action == TG_ACTION_UPDATE)
        return TG_REASON_NONE;
    /* Last, so that the card need not wait for it. */
    return nrg_seal(tap, &tap->result->entry);
}

const struct tg_driver nrg_driver = {
    .scheme = &nrg_scheme,
    .product_size = NRG_PRODUCT_SIZE,
    .room = { .stamps = NRG_STAMPS, .day_total = true },
    .read_statement = nrg_read_statement,
    .read_keyed_statement = nrg_read_keyed_statement,
    .ready_sam = nrg_ready_sam,
    .detect = detect,
    .read = read_card,
    .read_product = read_product,
    .examine = examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
