/*
 * The GemClub driver. Reading needs no key. Points move by two orders under secure messaging:
 *
 *     prepare  a mark, by which a doubt can be settled; the SAM signs the next order
 *     commit   Award, Redeem or Use Rule, and its Get Response
 *     confirm  the SAM works out the MAC of the answer
 */
#include "terminal/scheme/gemclub.h"

#include "terminal/scheme/gemclub_work.h"

#define CTC_SIZE 2

static enum tg_reason detect(struct tg_tap *tap)
{
    return tg_reason_of_card(
        gemclub_select_programme(tap->ports->card, tap->scheme->profile, &tap->result->detail),
        TG_REASON_UNKNOWN_CARD);
}

static enum tg_reason fetch_number(struct tg_tap *tap, uint8_t tag, uint8_t sfi, size_t size,
                                   uint32_t *number)
{
    struct tg_command read = gemclub_read_parameter(tag, sfi);
    uint8_t bytes[sizeof *number] = { 0 };
    enum tg_reason reason = tg_tap_fetch_from_card(tap, &read, bytes, size, TG_REASON_CARD_REFUSED);

    *number = tg_load(bytes, size);
    return reason;
}

static enum tg_reason read_counters(struct tg_tap *tap)
{
    struct gemclub_work *work = tap->work;
    struct tg_command information = gemclub_read_information();
    uint8_t bytes[GEMCLUB_INFORMATION_SIZE] = { 0 };
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    uint32_t ctc = 0;
    enum tg_reason reason =
        tg_tap_fetch_from_card(tap, &information, bytes, sizeof bytes, TG_REASON_CARD_REFUSED);

    tg_get_bytes(&in, work->serial, sizeof work->serial);
    if (reason == TG_REASON_NONE)
        reason = fetch_number(tap, GEMCLUB_TAG_CTC, GEMCLUB_SFI_SYSTEM, CTC_SIZE, &ctc);
    if (reason == TG_REASON_NONE)
        reason = fetch_number(tap, GEMCLUB_TAG_BALANCE, GEMCLUB_SFI_POINTS, GEMCLUB_BALANCE_SIZE,
                              &work->balance);
    if (reason == TG_REASON_NONE)
        reason = fetch_number(tap, GEMCLUB_TAG_CUMULATIVE, GEMCLUB_SFI_POINTS, GEMCLUB_BALANCE_SIZE,
                              &work->awarded);
    work->ctc = (uint16_t)ctc;
    if (reason != TG_REASON_NONE || work->balance <= work->awarded)
        return reason;
    return tg_tap_fail(tap, TG_REASON_CARD_ANSWER, "the card holds more than it was ever awarded");
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct gemclub_work *work = tap->work;
    enum tg_kind kind = tap->start.request.kind;
    enum tg_reason reason = tg_tap_use_sam(tap, tg_role_for(kind));

    if (reason == TG_REASON_NONE)
        reason = tg_reason_of_card(gemclub_read_identity(tap->ports->card, &work->identity,
                                                         tap->card.id, &tap->result->detail),
                                   TG_REASON_CARD_REFUSED);
    if (reason == TG_REASON_NONE)
        reason = read_counters(tap);
    if (reason != TG_REASON_NONE)
        return reason;
    tap->card.balance = work->balance;
    /* Whatever was redeemed still counts towards the most that can ever be awarded. */
    tap->card.capacity = GEMCLUB_POINTS_MAX - (int64_t)gemclub_total(work, GEMCLUB_REDEEM);
    tap->card.expiry = work->identity.last_day;
    if (kind == TG_KIND_VERIFY)
        return gemclub_authenticate(tap);
    if (kind != TG_KIND_CANCEL)
        return TG_REASON_NONE;
    tg_fail(&tap->result->detail, TG_ERR_REFUSED, "a gemclub card cannot undo a redemption");
    tg_error_advise(&tap->result->detail, "award the points again with: tapgate credit");
    return TG_REASON_UNSUPPORTED;
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE
                                ? gemclub_prepare_update(tap, &out)
                                : gemclub_prepare_points(tap, &out);

    entry->evidence_size = reason == TG_REASON_NONE ? out.size : 0;
    return reason;
}

/* The link follows the card's 61xx with Get Response, which is what makes the change last. */
static enum tg_reason commit(struct tg_tap *tap)
{
    const struct gemclub_work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer receipt = TG_WRITER(entry->receipt);
    enum tg_reason reason = gemclub_order_send(tap);

    if (reason == TG_REASON_NONE && entry->kind != TG_KIND_UPDATE)
        tg_put_span(&receipt, tg_answer_data(&work->answer));
    entry->receipt_size = receipt.size;
    return reason;
}

const struct tg_driver gemclub_driver = {
    .scheme = &gemclub_scheme,
    .product_size = GEMCLUB_PRODUCT_SIZE,
    .read_statement = gemclub_read_statement,
    .ready_sam = gemclub_ready_sam,
    .detect = detect,
    .read = read_card,
    .appraise = gemclub_appraise,
    .examine = gemclub_examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = gemclub_order_check,
};
