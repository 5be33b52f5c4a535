/*
 * The CMC driver. The card sees four exchanges:
 *
 *     card  Select
 *     SAM   Get Challenge, unless that was done between taps
 *     card  Get Challenge, authenticated Read Purse
 *     SAM   Verify Read Purse, Get Challenge, Compute Debit or Credit
 *     card  Debit or Credit, as the SAM made it
 *     SAM   Verify Receipt
 */
#include "terminal/scheme/cmc.h"

#include <string.h>

#include "core/hex.h"
#include "terminal/scheme/cmc_journey.h"
#include "terminal/scheme/cmc_work.h"

static enum tg_reason detect(struct tg_tap *tap)
{
    struct cmc_work *work = tap->work;
    struct tg_error *detail = &tap->result->detail;
    enum tg_status status = cmc_select(tap->ports->card, detail);

    if (status == TG_ERR_REFUSED) {
        status = cmc_read_purse(tap->ports->card, &work->purse, detail);
        if (status == TG_OK)
            tg_hex_format(TG_SPAN(work->purse.can), tap->card.id, sizeof tap->card.id);
    }
    return tg_reason_of_card(status, TG_REASON_UNKNOWN_CARD);
}

static enum tg_reason read_sealed_purse(struct tg_tap *tap, struct cmc_key_ref key,
                                        struct tg_answer *answer)
{
    struct cmc_work *work = tap->work;
    uint8_t data[2 + CMC_RANDOM_SIZE];
    struct tg_writer out = TG_WRITER(data);

    cmc_put_key_ref(&out, key);
    tg_put_span(&out, TG_SPAN(work->nonces.terminal));
    struct tg_command get = cmc_get_challenge();
    struct tg_command read = tg_command_of(&cmc_card_dictionary, CMC_CARD_READ_PURSE, CMC_PURSE, 0,
                                           tg_written(&out), TG_LE_ALL);
    enum tg_reason reason = tg_tap_fetch_from_card(tap, &get, work->nonces.card, CMC_RANDOM_SIZE,
                                                   TG_REASON_AUTHENTICATION);

    if (reason == TG_REASON_NONE)
        reason = tg_tap_ask_card(tap, &read, answer, TG_REASON_AUTHENTICATION);
    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_reader in = tg_reader_of(tg_answer_data(answer));

    cmc_get_purse(&in, &work->purse);
    tg_get_span(&in, CMC_SEALED_SIZE + TG_CRC_SIZE);
    /* The SAM gets the answer behind the same ten bytes that the card got. */
    if (!tg_reader_done(&in) || answer->size > TG_DATA_MAX - sizeof data)
        return tg_tap_malformed(tap, "purse record");
    tg_hex_format(TG_SPAN(work->purse.can), tap->card.id, sizeof tap->card.id);
    memcpy(work->nonces.csn, work->purse.csn, sizeof work->nonces.csn);
    return TG_REASON_NONE;
}

/* Any card may have a directory with that identifier. This is asked only of one that has failed. */
static bool lacks_purse(struct tg_tap *tap)
{
    struct cmc_purse purse;
    struct tg_error ignored;

    return tap->card.id[0] == '\0' &&
           cmc_read_purse(tap->ports->card, &purse, &ignored) == TG_ERR_REFUSED;
}

static enum tg_reason verify_purse(struct tg_tap *tap, struct cmc_key_ref key, struct tg_span purse)
{
    const struct cmc_work *work = tap->work;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    cmc_put_key_ref(&out, key);
    tg_put_span(&out, TG_SPAN(work->nonces.card));
    tg_put_span(&out, purse);
    struct tg_command verify = cmc_sam_command(CMC_SAM_VERIFY_READ_PURSE, key.file, key.number,
                                               tg_written(&out), TG_LE_NONE);

    return cmc_sam_verify(tap, &verify);
}

static enum tg_reason find_last_charge(struct tg_tap *tap)
{
    const struct cmc_work *work = tap->work;
    const struct cmc_record *charge = &work->purse.last;
    enum tg_reason reason = TG_REASON_NONE;

    if (cmc_record_money(charge) >= 0) {
        reason = cmc_need_log(tap);
        charge = cmc_last_charge(&work->log);
    }
    if (charge) {
        tap->card.last_charge = -cmc_record_money(charge);
        tap->card.last_charge_wall = CMC_EPOCH + charge->header.seconds;
        tap->card.last_charge_is_tap = charge->header.type != CMC_TYPE_PAYMENT;
    }
    return reason;
}

/* The card refunds only its last charge, so a purchase since the entry stands in the way. */
static int64_t refundable_deposit(const struct cmc_work *work, const struct tg_stamp *last)
{
    const struct cmc_record *charge =
        work->has_log ? cmc_last_charge(&work->log) : &work->purse.last;

    if (!charge || last->bearing != TG_BEARING_DEPOSIT || charge->header.type != CMC_TYPE_RAIL ||
        CMC_EPOCH + charge->header.seconds != last->wall)
        return 0;
    return last->paid;
}

static enum tg_reason read_trail(struct tg_tap *tap)
{
    const struct cmc_work *work = tap->work;
    enum tg_reason reason = cmc_need_log(tap);

    cmc_trail_of_log(&work->purse, &work->log, &tap->card.trail);
    return reason;
}

static enum tg_reason complete_trail(struct tg_tap *tap, bool last_is_whole)
{
    const struct cmc_work *work = tap->work;
    struct tg_trail *trail = &tap->card.trail;
    enum tg_reason reason = TG_REASON_NONE;

    if (trail->count == 0)
        return TG_REASON_NONE;
    /* A record that only carries an entry lacks its route and its deposit. */
    bool lacks_entry = !last_is_whole && trail->stamps[0].mode == TG_MODE_ENTRY &&
                       (tap->rules->tariff || trail->stamps[0].bearing == TG_BEARING_DEPOSIT);

    if (lacks_entry || tg_rules_need_trail(tap->rules))
        reason = read_trail(tap);
    tap->card.refundable = refundable_deposit(work, &trail->stamps[0]);
    return reason;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct cmc_work *work = tap->work;
    enum tg_kind kind = tap->start.request.kind;
    /* Debit and credit SAMs both have the signing key; an update is tied to the key of its read. */
    struct cmc_key_ref key =
        cmc_key_for(tap, kind == TG_KIND_UPDATE ? CMC_KEY_PRODUCT : CMC_KEY_SIGNING);
    struct tg_answer answer = { 0 };
    enum tg_reason reason = tg_tap_use_sam(tap, tg_role_for(kind));

    work->has_log = false;
    if (reason == TG_REASON_NONE)
        reason = cmc_sam_challenge(tap);
    if (reason == TG_REASON_NONE)
        reason = read_sealed_purse(tap, key, &answer);
    if (reason == TG_REASON_AUTHENTICATION && lacks_purse(tap))
        return TG_REASON_UNKNOWN_CARD;
    if (reason == TG_REASON_NONE)
        reason = verify_purse(tap, key, tg_answer_data(&answer));
    if (reason != TG_REASON_NONE)
        return reason;

    tap->card.balance = work->purse.balance;
    tap->card.capacity = TG_I24_MAX;
    tap->card.autoload = cmc_autoload_of(&work->purse);
    tap->card.expiry = cmc_expiry_day(&work->purse);
    tap->card.blocked = !(work->purse.status & CMC_PURSE_ENABLED);
    bool last_is_whole = cmc_trail_of_purse(&work->purse, &tap->card.trail);

    if (kind == TG_KIND_TAP)
        return complete_trail(tap, last_is_whole);
    return kind == TG_KIND_CANCEL ? find_last_charge(tap) : TG_REASON_NONE;
}

static enum tg_reason read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE])
{
    return tg_reason_of_card(cmc_read_product(tap->ports->card, TG_PRODUCT_OFFSET, TG_PRODUCT_SIZE,
                                              bytes, &tap->result->detail),
                             TG_REASON_UNSUPPORTED);
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    struct cmc_evidence evidence;
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE
                                ? cmc_prepare_update(tap, &evidence)
                                : cmc_prepare_money(tap, &evidence);

    if (reason == TG_REASON_NONE)
        cmc_put_evidence(&out, &evidence);
    entry->evidence_size = out.size;
    return reason;
}

static enum tg_reason commit(struct tg_tap *tap)
{
    const struct cmc_work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    enum tg_reason reason = tg_tap_fetch_from_card(tap, &work->order, entry->receipt,
                                                   work->receipt_size, TG_REASON_CARD_REFUSED);

    entry->receipt_size = reason == TG_REASON_NONE ? work->receipt_size : 0;
    return reason;
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    const struct cmc_work *work = tap->work;
    const struct tg_entry *entry = &tap->result->entry;
    struct tg_command verify =
        cmc_sam_command(work->verification, work->verification_p1, 0,
                        tg_span_of(entry->receipt, entry->receipt_size), TG_LE_NONE);

    return cmc_sam_verify(tap, &verify);
}

const struct tg_driver cmc_driver = {
    .scheme = &cmc_scheme,
    .product_size = CMC_PRODUCT_SIZE,
    .room = { .stamps = CMC_LOG_RECORDS, .day_total = true, .refunds = true },
    .read_statement = cmc_read_statement,
    .ready_sam = cmc_ready_sam,
    .prime_sam = cmc_prime_sam,
    .detect = detect,
    .read = read_card,
    .read_product = read_product,
    .read_trail = read_trail,
    .examine = cmc_examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
