/*
 * The CIPURSE driver. A flat fare is eight exchanges with the card, the last four under SM_MAC:
 *
 *     SELECT, READ_BINARY of the chip's ID, GET_CHALLENGE, MUTUAL_AUTHENTICATE
 *     READ_RECORD of the newest log record, DECREASE_VALUE, APPEND_RECORD
 *     (the intent is journalled)
 *     PERFORM_TRANSACTION
 *
 * The card forgets all that comes before the last, unless that arrives in the same channel.
 */
#include "terminal/scheme/cipurse.h"

#include "terminal/scheme/cipurse_work.h"

static enum tg_reason detect(struct tg_tap *tap)
{
    const struct cipurse_profile *profile = tap->scheme->profile;
    struct tg_command select = cipurse_select_purse(tg_blob_bytes(&profile->aid));
    struct tg_answer answer;

    return tg_tap_ask_card(tap, &select, &answer, TG_REASON_UNKNOWN_CARD);
}

static enum tg_reason authenticate(struct tg_tap *tap)
{
    struct cipurse_work *work = tap->work;
    struct tg_command read = cipurse_read_chip_id();
    enum tg_reason reason = work->was_read ? detect(tap) : TG_REASON_NONE;

    work->was_read = true;
    if (reason == TG_REASON_NONE)
        reason = tg_tap_use_sam(tap, tg_role_for(tap->start.request.kind));
    if (reason == TG_REASON_NONE)
        reason = tg_tap_fetch_from_card(tap, &read, work->evidence.chip_id, CIPURSE_CHIP_ID_SIZE,
                                        TG_REASON_CARD_REFUSED);
    return reason == TG_REASON_NONE ? cipurse_open_line(tap) : reason;
}

static enum tg_reason read_newest_record(struct tg_tap *tap)
{
    struct cipurse_work *work = tap->work;
    struct tg_card *card = &tap->card;
    const struct cipurse_charge *charge = &work->log[0].charge;
    const struct tg_stamp *last = &card->trail.stamps[0];
    struct tg_command read = cipurse_read_log(0);
    uint8_t record[CIPURSE_LOG_RECORD_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(record));
    enum tg_reason reason = cipurse_exchange(tap, &read, record, sizeof record);

    if (reason != TG_REASON_NONE)
        return reason;
    if (!cipurse_get_log_head(&in, &work->log[0]))
        return cipurse_malformed(tap, "log");
    work->log_count = 1;
    tg_get_trail(&in, &card->trail, CIPURSE_STAMPS);
    cipurse_number_format(&work->log[0], card->id);
    card->expiry = work->log[0].last_day;
    card->last_charge = charge->amount;
    card->last_charge_wall = charge->wall;
    card->last_charge_is_tap = charge->is_tap;
    /* The card refunds only its last charge, so a purchase since the entry stands in the way. */
    if (charge->is_tap && last->bearing == TG_BEARING_DEPOSIT && last->wall == charge->wall)
        card->refundable = charge->amount;
    return TG_REASON_NONE;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    tap->card = (struct tg_card){ .balance = TG_NO_BALANCE, .capacity = CIPURSE_CAPACITY };
    enum tg_reason reason = authenticate(tap);

    if (reason == TG_REASON_NONE)
        reason = read_newest_record(tap);
    /* A charge learns the balance on its way. What may add money must know beforehand. */
    bool only_takes = tg_kind_charges(tap->start.request.kind) && tap->card.refundable == 0;

    return reason != TG_REASON_NONE || only_takes ? reason : cipurse_read_balance(tap);
}

static enum tg_reason read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE])
{
    struct tg_command read = cipurse_read_product(TG_PRODUCT_OFFSET, TG_PRODUCT_SIZE);

    return cipurse_exchange(tap, &read, bytes, TG_PRODUCT_SIZE);
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    struct tg_command perform = cipurse_relay_perform();
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE ? cipurse_prepare_update(tap)
                                                                 : cipurse_prepare_money(tap);

    return reason == TG_REASON_NONE ? cipurse_wrap(tap, &perform) : reason;
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    const struct cipurse_work *work = tap->work;
    enum tg_reason reason = cipurse_verify(tap, NULL, 0);

    if (reason != TG_REASON_NONE || tap->plan.action == TG_ACTION_UPDATE)
        return reason;
    return cipurse_seal_as_done(tap, &work->evidence, &tap->result->entry);
}

/* A refusal goes back to the engine unverified, for that reads the card again in any case. */
static enum tg_reason commit(struct tg_tap *tap)
{
    const struct cipurse_work *work = tap->work;
    enum tg_reason reason = cipurse_send(tap);

    if (reason == TG_REASON_NONE && work->line.answer.sw != TG_SW_OK)
        return cipurse_refused(tap);
    return reason;
}

const struct tg_driver cipurse_driver = {
    .scheme = &cipurse_scheme,
    .product_size = CIPURSE_PRODUCT_SIZE,
    .room = { .stamps = CIPURSE_STAMPS, .day_total = true, .refunds = true },
    .read_statement = cipurse_read_statement,
    .ready_sam = cipurse_ready_sam,
    .detect = detect,
    .read = read_card,
    .read_product = read_product,
    .read_balance = cipurse_read_balance,
    .examine = cipurse_examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
