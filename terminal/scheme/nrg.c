/*
 * The NRG driver. Every frame goes through the SAM, each way.
 *
 *     read     label, value blocks, heads, stamps
 *     commit   stamp, log record, new value into the other block, head
 *     confirm  the new value is backed up; the SAM seals the evidence
 */
#include "terminal/scheme/nrg.h"

#include <stdio.h>
#include <string.h>

#include "core/scheme/nrg_profile.h"
#include "terminal/fares/needs.h"
#include "terminal/scheme/nrg_work.h"

static enum tg_reason detect(struct tg_tap *tap)
{
    struct nrg_work *work = tap->work;

    return tg_reason_of_card(
        nrg_identify(tap->ports->card, &work->card.channel, &tap->result->detail),
        TG_REASON_UNKNOWN_CARD);
}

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

enum tg_reason nrg_need_stamps(struct tg_tap *tap, size_t count)
{
    struct nrg_work *work = tap->work;
    enum tg_status status = nrg_read_stamps(&work->card, count, &tap->result->detail);

    nrg_trail_of(&work->card, &tap->card.trail);
    return nrg_reason_of(tap, status);
}

static enum tg_reason read_trail(struct tg_tap *tap)
{
    return nrg_need_stamps(tap, NRG_STAMPS);
}

/* Each stamp costs three exchanges, and a cancel may have to change any of them. */
static size_t stamps_needed(const struct tg_tap *tap)
{
    if (tap->start.request.kind == TG_KIND_TAP)
        return tg_rules_need_trail(tap->rules) ? NRG_STAMPS : 1;
    return tap->start.request.kind == TG_KIND_CANCEL ? NRG_STAMPS : 0;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct nrg_work *work = tap->work;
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
    reason =
        status == TG_OK ? nrg_need_stamps(tap, stamps_needed(tap)) : nrg_reason_of(tap, status);
    if (reason != TG_REASON_NONE)
        return reason;
    tap->card.balance = card->head.balance;
    tap->card.capacity = NRG_CAPACITY;
    tap->card.expiry = card->label.last_day;
    return nrg_reason_of(tap, kind == TG_KIND_CANCEL ? find_last_charge(tap, card) : TG_OK);
}

static enum tg_reason read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE])
{
    struct nrg_work *work = tap->work;

    return nrg_reason_of(tap, nrg_read_product(&work->card, TG_PRODUCT_OFFSET, TG_PRODUCT_SIZE,
                                               bytes, &tap->result->detail));
}

static uint8_t type_of(const struct tg_tap *tap)
{
    static const uint8_t types[] = {
        [TG_ACTION_CHARGE] = NRG_RECORD_PAYMENT, [TG_ACTION_TOP_UP] = NRG_RECORD_TOP_UP,
        [TG_ACTION_REFUND] = NRG_RECORD_REFUND,  [TG_ACTION_CANCEL] = NRG_RECORD_CANCEL,
        [TG_ACTION_UPDATE] = NRG_RECORD_UPDATE,
    };

    return tap->start.request.kind == TG_KIND_TAP ? NRG_RECORD_FARE : types[tap->plan.action];
}

static enum tg_reason prepare_money(struct tg_tap *tap, const struct nrg_evidence *evidence)
{
    struct nrg_work *work = tap->work;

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
    const struct nrg_work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    struct nrg_evidence evidence = {
        .record = { type_of(tap), (uint32_t)tg_time_wall(tap->start.now.time),
                    (int32_t)tap->plan.amount, (uint32_t)tap->rules->terminal.id,
                    (uint32_t)tap->start.seq & NRG_U24_MAX },
    };
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE
                                ? nrg_prepare_update(tap, &evidence)
                                : prepare_money(tap, &evidence);

    if (reason != TG_REASON_NONE)
        return reason;
    memcpy(evidence.number, work->card.label.number, sizeof evidence.number);
    memcpy(evidence.chip, work->card.channel.target.uid, sizeof evidence.chip);
    evidence.counter = work->change.head.counter;
    evidence.balance = work->change.head.balance;
    evidence.edition = work->change.head.edition;
    nrg_put_evidence(&out, &evidence);
    entry->evidence_size = out.size;
    return TG_REASON_NONE;
}

static enum tg_reason commit(struct tg_tap *tap)
{
    struct nrg_work *work = tap->work;

    return nrg_reason_of(tap, nrg_change_commit(&work->card, &work->change, &tap->result->detail));
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    struct nrg_work *work = tap->work;
    struct tg_error ignored;

    /* The card has paid. If it leaves now, its next transaction mends the other block. */
    nrg_reason_of(tap, nrg_change_back_up(&work->card, &work->change, &ignored));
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
    .read_trail = read_trail,
    .examine = nrg_examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
