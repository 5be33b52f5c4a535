/*
 * A load. The SAM has no command for it, so it hands over the session key and checks the TAC:
 *
 *     card  Verify PIN, Initialize for Load
 *     SAM   DES_CRYPT under the card's load key; the terminal checks MAC1 and makes MAC2
 *     card  Credit for Load
 *     SAM   DES_CRYPT under the card's TAC key
 */
#include "terminal/scheme/pboc_work.h"

static enum tg_reason show_pin(struct tg_tap *tap, const struct tg_refusals *refusals,
                               struct tg_writer *known)
{
    const struct pboc_profile *profile = tap->scheme->profile;
    struct tg_error *detail = &tap->result->detail;
    struct tg_attempt attempt = { tap->ports->card, tg_span_of_text(tap->card.id), "PIN",
                                  tg_span_of_text(profile->card_pin) };
    struct tg_answer answer = { 0 };

    (void)known;
    if (tg_refusals_check(refusals, &attempt, detail) != TG_OK)
        return TG_REASON_CARD_REFUSED;
    struct tg_command verify = pboc_card_command(TG_ISO_VERIFY, 0, 0, attempt.secret, TG_LE_NONE);
    enum tg_reason reason = tg_tap_ask_card(tap, &verify, &answer, TG_REASON_CARD_REFUSED);

    tg_wipe(&verify, sizeof verify);
    if (tg_sw_counts_tries(answer.sw)) {
        tg_refusals_add(refusals, &attempt, answer.sw, detail);
        tg_error_advise(detail,
                        "not retrying; check card_pin in the [pboc] section of terminal.ini");
    }
    return reason;
}

/* Gives MAC2 only in return for a good MAC1. */
static enum tg_reason trade_macs(struct tg_tap *tap, const struct tg_refusals *refusals,
                                 struct tg_writer *known)
{
    const struct pboc_work *work = tap->work;
    const struct pboc_transaction *txn = &work->evidence.txn;
    struct pboc_key session = { .size = TG_DES_BLOCK };
    uint8_t block[TG_DES_BLOCK], mac[PBOC_MAC_SIZE];
    struct tg_writer input = TG_WRITER(block);

    (void)refusals;
    pboc_put_load_session_input(&input, txn);
    struct tg_command encipher =
        pboc_sam_command(ECARD_SAM_DES_CRYPT, tg_written(&input), TG_DES_BLOCK);
    enum tg_reason reason = tg_tap_fetch_from_sam(tap, &encipher, session.bytes, session.size);

    pboc_load_mac1(&session, txn, mac);
    if (reason == TG_REASON_NONE && !tg_secret_equal(TG_SPAN(mac), TG_SPAN(work->load.mac1)))
        reason =
            tg_tap_fail(tap, TG_REASON_AUTHENTICATION, "the card's MAC1 for the load is wrong");
    if (reason == TG_REASON_NONE) {
        pboc_load_mac2(&session, txn, mac);
        tg_put_span(known, TG_SPAN(mac));
    }
    tg_wipe(&session, sizeof session);
    return reason;
}

enum tg_reason pboc_prepare_load(struct tg_tap *tap)
{
    struct pboc_work *work = tap->work;
    const struct pboc_transaction *txn = pboc_begin(tap, PBOC_TYPE_LOAD);
    uint8_t data[TG_DATA_MAX], mac2[PBOC_MAC_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(data);
    enum tg_reason reason = tg_tap_secretly(tap, show_pin, NULL, 0);

    if (reason == TG_REASON_NONE)
        reason = pboc_start_credit(tap, PBOC_FOR_LOAD, &work->load);
    if (reason == TG_REASON_NONE)
        reason = pboc_sam_derive(tap, ECARD_USAGE_LOAD);
    if (reason == TG_REASON_NONE)
        reason = tg_tap_secretly(tap, trade_macs, mac2, sizeof mac2);
    tg_put_span(&out, TG_SPAN(txn->time));
    tg_put_span(&out, TG_SPAN(mac2));
    work->evidence.offline_counter = work->sight.offline_counter;
    work->receipt_size = PBOC_MAC_SIZE;
    work->order =
        pboc_card_command(PBOC_CARD_CREDIT_FOR_LOAD, 0, 0, tg_written(&out), work->receipt_size);
    return reason;
}

enum tg_reason pboc_confirm_load(struct tg_tap *tap)
{
    const struct pboc_work *work = tap->work;
    const struct tg_entry *entry = &tap->result->entry;
    uint8_t message[TG_DATA_MAX], tac[PBOC_MAC_SIZE];
    struct tg_writer out = TG_WRITER(message);

    pboc_put_load_tac_input(&out, &work->evidence.txn);
    enum tg_reason reason = pboc_sam_mac(tap, ECARD_USAGE_TAC, TG_NO_BYTES, tg_written(&out), tac);

    if (reason != TG_REASON_NONE ||
        tg_secret_equal(TG_SPAN(tac), tg_span_of(entry->receipt, entry->receipt_size)))
        return reason;
    return tg_tap_fail(tap, TG_REASON_AUTHENTICATION, "the card's TAC for the load is wrong");
}
