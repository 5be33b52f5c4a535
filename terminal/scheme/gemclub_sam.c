/* Readying the SAM, which signs each order to the card and works out what that must answer. */
#include "terminal/scheme/gemclub_work.h"
#include "terminal/scheme/sam_ecard.h"

enum tg_status gemclub_ready_sam(const struct tg_sam_setup *setup, struct tg_sam_state *state,
                                 struct tg_error *error)
{
    struct ecard_sam_info info = { 0 };

    (void)state;
    return sam_ecard_ready(setup, &gemclub_scheme, GEMCLUB_SAM_FAMILY, &info, error);
}

enum tg_reason gemclub_choose_key(struct tg_tap *tap, enum gemclub_key_id key)
{
    const struct gemclub_work *work = tap->work;
    struct tg_command start = gemclub_sam_start(key, work->serial, work->identity.number);
    struct tg_answer answer;

    return tg_tap_ask_sam(tap, &start, &answer);
}

static enum tg_reason compute_mac(struct tg_tap *tap, struct gemclub_text text,
                                  uint8_t mac[GEMCLUB_MAC_SIZE])
{
    enum tg_reason reason = TG_REASON_NONE;

    tg_wipe(mac, GEMCLUB_MAC_SIZE);
    for (size_t block = 0; block < text.blocks && reason == TG_REASON_NONE; block++) {
        struct tg_command step = gemclub_sam_step(&text, block, mac);

        reason = tg_tap_fetch_from_sam(tap, &step, mac, GEMCLUB_MAC_SIZE);
    }
    return reason;
}

enum tg_reason gemclub_order_sign(struct tg_tap *tap, struct gemclub_request request,
                                  uint32_t result)
{
    struct gemclub_work *work = tap->work;

    if (request.size == 0)
        return tg_tap_fail(tap, TG_REASON_LIMIT,
                           "a gemclub card takes amounts up to %d, in the years 2000 to 2099",
                           GEMCLUB_POINTS_MAX);
    if (work->ctc == GEMCLUB_CTC_MAX)
        return tg_tap_fail(tap, TG_REASON_BLOCKED, "the card's transaction counter is full");
    work->order = (struct gemclub_order){ .request = request, .ctc = (uint16_t)(work->ctc + 1) };
    work->result = result;
    return compute_mac(tap, gemclub_command_text(&request, work->order.ctc), work->order.mac);
}

enum tg_reason gemclub_order_send(struct tg_tap *tap)
{
    struct gemclub_work *work = tap->work;
    struct tg_command command = gemclub_command_of(&work->order.request, work->order.mac);
    enum tg_reason reason = tg_tap_ask_card(tap, &command, &work->answer, TG_REASON_CARD_REFUSED);

    work->ctc = work->order.ctc;
    if (work->answer.sw == TG_SW_SECURITY)
        return TG_REASON_AUTHENTICATION;
    return work->answer.sw == TG_SW_BLOCKED ? TG_REASON_BLOCKED : reason;
}

enum tg_reason gemclub_order_check(struct tg_tap *tap)
{
    const struct gemclub_work *work = tap->work;
    const struct gemclub_order *order = &work->order;
    struct gemclub_receipt receipt = { 0 };
    uint8_t mac[GEMCLUB_MAC_SIZE];

    if (!gemclub_parse_receipt(tg_answer_data(&work->answer), &order->request, &receipt) ||
        receipt.ctc != order->ctc || receipt.result != work->result)
        return tg_tap_fail(tap, TG_REASON_CARD_ANSWER,
                           "the card's answer does not follow from what it showed before");
    enum tg_reason reason =
        compute_mac(tap, gemclub_answer_text(&order->request, order->mac, &receipt), mac);

    if (reason != TG_REASON_NONE || tg_secret_equal(TG_SPAN(mac), TG_SPAN(receipt.mac)))
        return reason;
    return tg_tap_fail(tap, TG_REASON_AUTHENTICATION, "the MAC of the card's answer is wrong");
}

enum tg_reason gemclub_order_run(struct tg_tap *tap, struct gemclub_request request,
                                 uint32_t result)
{
    enum tg_reason reason = gemclub_order_sign(tap, request, result);

    if (reason == TG_REASON_NONE)
        reason = gemclub_order_send(tap);
    return reason == TG_REASON_NONE ? gemclub_order_check(tap) : reason;
}
