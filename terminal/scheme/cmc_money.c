/* A debit or a credit: its terms, from which the SAM makes the command for the card. */
#include "terminal/scheme/cmc_journey.h"
#include "terminal/scheme/cmc_work.h"

enum {
    HEADER_SIZE = 5,
    COMPUTED_SIZE = HEADER_SIZE + CMC_ORDER_SIZE,
};

static uint8_t type_of(const struct tg_tap *tap)
{
    static const uint8_t types[] = {
        [TG_ACTION_CHARGE] = CMC_TYPE_PAYMENT,
        [TG_ACTION_TOP_UP] = CMC_TYPE_TOP_UP,
        [TG_ACTION_REFUND] = CMC_TYPE_CASH_BACK,
        [TG_ACTION_CANCEL] = CMC_TYPE_REFUND,
    };

    if (tap->start.request.kind != TG_KIND_TAP)
        return types[tap->plan.action];
    return tap->rules->terminal.mode == TG_MODE_FLAT ? CMC_TYPE_BUS : CMC_TYPE_RAIL;
}

static struct cmc_terms terms_of(const struct tg_tap *tap)
{
    struct cmc_terms terms = {
        .trp = (uint32_t)tap->rules->terminal.id,
        /* So that every charge can be cancelled. */
        .options = tap->plan.amount < 0 ? CMC_OPTION_REFUNDABLE : CMC_OPTION_PLAIN,
        .purse = CMC_PURSE,
        .signing = cmc_key_for(tap, CMC_KEY_SIGNING),
        .record.header = { type_of(tap), (int32_t)tap->plan.amount,
                           cmc_seconds_of(tg_time_wall(tap->start.now.time)) },
    };

    cmc_write_journey(&terms.record, &tap->plan, tap->rules->terminal.id);
    return terms;
}

/* The SAM's keys and the card's have the same references, and Compute takes both. */
static struct tg_command compute_command(const struct tg_tap *tap,
                                         const struct cmc_evidence *evidence)
{
    const struct cmc_terms *terms = &evidence->terms;
    bool credit = evidence->instruction == CMC_CARD_CREDIT;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    cmc_put_key_ref(&out, evidence->key);
    if (credit)
        cmc_put_key_ref(&out, cmc_key_for(tap, CMC_KEY_CREDIT2));
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_key_ref(&out, evidence->key);
    if (credit)
        cmc_put_key_ref(&out, cmc_key_for(tap, CMC_KEY_CREDIT2));
    tg_put_u32(&out, terms->trp);
    if (!credit)
        tg_put_u8(&out, terms->options);
    tg_put_u8(&out, terms->purse);
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_record(&out, &terms->record);
    tg_put_span(&out, TG_SPAN(evidence->nonces.card));
    return cmc_sam_command(credit ? CMC_SAM_COMPUTE_CREDIT : CMC_SAM_COMPUTE_DEBIT,
                           tap->plan.autoload != 0, 0, tg_written(&out), COMPUTED_SIZE);
}

enum tg_reason cmc_prepare_money(struct tg_tap *tap, struct cmc_evidence *evidence)
{
    struct cmc_work *work = tap->work;
    bool credit = tap->plan.action == TG_ACTION_TOP_UP || tap->plan.action == TG_ACTION_REFUND;
    enum cmc_key_use debit_key = tap->plan.autoload != 0 ? CMC_KEY_AUTOLOAD : CMC_KEY_DEBIT;
    struct tg_answer answer;
    enum tg_reason reason = cmc_sam_challenge(tap);

    if (reason != TG_REASON_NONE)
        return reason;
    *evidence = (struct cmc_evidence){
        .instruction = credit ? CMC_CARD_CREDIT : CMC_CARD_DEBIT,
        .key = cmc_key_for(tap, credit ? CMC_KEY_CREDIT1 : debit_key),
        .nonces = work->nonces,
        .terms = terms_of(tap),
        .last_trp = work->purse.last_trp,
        .last = work->purse.last,
        .log_count = work->purse.log_count,
    };
    work->receipt_size = CMC_RECEIPT_SIZE;
    work->verification = credit ? CMC_SAM_VERIFY_CREDIT : CMC_SAM_VERIFY_DEBIT;
    work->verification_p1 = tap->plan.autoload != 0;
    struct tg_command compute = compute_command(tap, evidence);

    reason = tg_tap_ask_sam(tap, &compute, &answer);
    if (answer.sw == TG_SW_CONDITIONS)
        tg_error_advise(&tap->result->detail, "the SAM is bound to another terminal id, or its "
                                              "key is locked; check id in terminal.ini");
    if (reason != TG_REASON_NONE)
        return answer.sw == TG_SW_WRONG_DATA ? TG_REASON_LIMIT : reason;
    tg_tap_count_use(tap);
    return cmc_take_order(tap, &answer, evidence->instruction);
}
