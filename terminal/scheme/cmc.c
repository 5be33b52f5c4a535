/*
 * A CMC transaction. The card sees four exchanges:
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
#include "terminal/scheme/cmc_sam.h"
#include "terminal/scheme/cmc_verdict.h"

enum {
    HEADER_SIZE = 5,
    COMPUTED_SIZE = HEADER_SIZE + CMC_ORDER_SIZE,
};

struct work {
    struct cmc_nonces nonces;
    struct cmc_purse purse;
    struct cmc_log log;
    bool has_log;
    /* Made ready before the intent. */
    struct tg_command order;
    size_t receipt_size;
    uint16_t verification;
    uint8_t verification_p1;
};

_Static_assert(sizeof(struct work) <= TG_WORK_SIZE, "the tap's work area holds this");

static struct cmc_key_ref key_for(const struct tg_tap *tap, enum cmc_key_use use)
{
    const struct cmc_profile *profile = tap->scheme->profile;

    return cmc_key_ref_of(use, profile->generation);
}

static struct tg_command sam_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                     size_t le)
{
    return tg_command_of(&cmc_sam_dictionary, code, p1, p2, data, le);
}

static struct tg_command get_challenge(void)
{
    return tg_command_of(NULL, TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, CMC_RANDOM_SIZE);
}

/* A SAM's facts are the challenge that it has out, for as long as no card has seen it. */
static enum tg_status prime_sam(struct tg_link *sam, struct tg_sam_state *state,
                                struct tg_error *error)
{
    struct tg_command get = get_challenge();

    if (state->facts_size == 0 &&
        tg_link_fetch(sam, &get, state->facts, CMC_RANDOM_SIZE, error) != TG_OK)
        return error->status;
    state->facts_size = CMC_RANDOM_SIZE;
    return TG_OK;
}

static enum tg_reason challenge_from_sam(struct tg_tap *tap)
{
    struct work *work = tap->work;
    struct tg_sam_state *state = &tap->sam->state;
    struct tg_command get = get_challenge();

    if (state->facts_size != CMC_RANDOM_SIZE)
        return tg_tap_fetch_from_sam(tap, &get, work->nonces.terminal, CMC_RANDOM_SIZE);
    memcpy(work->nonces.terminal, state->facts, CMC_RANDOM_SIZE);
    state->facts_size = 0;
    return TG_REASON_NONE;
}

static enum tg_reason detect(struct tg_tap *tap)
{
    struct work *work = tap->work;
    struct tg_error *detail = &tap->result->detail;
    enum tg_status status = cmc_select(tap->ports->card, detail);

    if (status == TG_ERR_REFUSED) {
        status = cmc_read_purse(tap->ports->card, &work->purse, detail);
        if (status == TG_OK)
            tg_hex_format(TG_SPAN(work->purse.can), tap->card.id, sizeof tap->card.id);
    }
    return tg_reason_of_card(status, TG_REASON_UNKNOWN_CARD);
}

/* Reading */

static enum tg_reason read_sealed_purse(struct tg_tap *tap, struct cmc_key_ref key,
                                        struct tg_answer *answer)
{
    struct work *work = tap->work;
    uint8_t data[2 + CMC_RANDOM_SIZE];
    struct tg_writer out = TG_WRITER(data);

    cmc_put_key_ref(&out, key);
    tg_put_span(&out, TG_SPAN(work->nonces.terminal));
    struct tg_command get = get_challenge();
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
    const struct work *work = tap->work;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);
    struct tg_answer answer;

    cmc_put_key_ref(&out, key);
    tg_put_span(&out, TG_SPAN(work->nonces.card));
    tg_put_span(&out, purse);
    struct tg_command verify =
        sam_command(CMC_SAM_VERIFY_READ_PURSE, key.file, key.number, tg_written(&out), TG_LE_NONE);
    enum tg_reason reason = tg_tap_ask_sam(tap, &verify, &answer);

    return answer.sw == TG_SW_SECURITY ? TG_REASON_AUTHENTICATION : reason;
}

/* A card that refuses its log, or garbles it, has an empty one. */
static enum tg_reason need_log(struct tg_tap *tap)
{
    struct work *work = tap->work;
    enum tg_status status = TG_OK;

    if (!work->has_log)
        status = cmc_read_log(tap->ports->card, &work->purse, &work->log, &tap->result->detail);
    work->has_log = true;
    if (status != TG_OK)
        work->log.count = 0;
    return tg_reason_of_card(tg_optional(status), TG_REASON_NONE);
}

static enum tg_reason find_last_charge(struct tg_tap *tap)
{
    const struct work *work = tap->work;
    const struct cmc_record *charge = &work->purse.last;
    enum tg_reason reason = TG_REASON_NONE;

    if (cmc_record_money(charge) >= 0) {
        reason = need_log(tap);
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
static int64_t refundable_deposit(const struct work *work, const struct tg_stamp *last)
{
    const struct cmc_record *charge =
        work->has_log ? cmc_last_charge(&work->log) : &work->purse.last;

    if (!charge || last->bearing != TG_BEARING_DEPOSIT || charge->header.type != CMC_TYPE_RAIL ||
        CMC_EPOCH + charge->header.seconds != last->wall)
        return 0;
    return last->paid;
}

static enum tg_reason complete_trail(struct tg_tap *tap, bool last_is_whole)
{
    const struct work *work = tap->work;
    struct tg_trail *trail = &tap->card.trail;
    enum tg_reason reason = TG_REASON_NONE;

    if (trail->count == 0)
        return TG_REASON_NONE;
    /* A record that only carries an entry lacks its route and its deposit. */
    bool lacks_entry = !last_is_whole && trail->stamps[0].mode == TG_MODE_ENTRY &&
                       (tap->rules->tariff || trail->stamps[0].bearing == TG_BEARING_DEPOSIT);

    if (lacks_entry || tg_rules_need_trail(tap->rules)) {
        reason = need_log(tap);
        cmc_trail_of_log(&work->purse, &work->log, trail);
    }
    tap->card.refundable = refundable_deposit(work, &trail->stamps[0]);
    return reason;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct work *work = tap->work;
    enum tg_kind kind = tap->start.request.kind;
    /* Debit and credit SAMs both have the signing key; an update is tied to the key of its read. */
    struct cmc_key_ref key =
        key_for(tap, kind == TG_KIND_UPDATE ? CMC_KEY_PRODUCT : CMC_KEY_SIGNING);
    struct tg_answer answer = { 0 };
    enum tg_reason reason = tg_tap_use_sam(tap, tg_role_for(kind));

    work->has_log = false;
    if (reason == TG_REASON_NONE)
        reason = challenge_from_sam(tap);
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

/* Settling */

static enum tg_reason examine_update(struct tg_tap *tap, const struct cmc_evidence *evidence,
                                     enum tg_verdict *verdict)
{
    uint8_t content[CMC_FINGERPRINT_SIZE];
    enum tg_status status = cmc_read_fingerprint(tap->ports->card, evidence->offset, evidence->size,
                                                 content, &tap->result->detail);

    if (status == TG_OK)
        *verdict = tg_verdict_of_content(TG_SPAN(content), TG_SPAN(evidence->old_content),
                                         TG_SPAN(evidence->new_content));
    return tg_reason_of_card(tg_optional(status), TG_REASON_NONE);
}

static enum tg_reason examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    const struct work *work = tap->work;
    struct cmc_evidence evidence;

    /* Another chip that bears the same number knows nothing of it. */
    if (!cmc_get_evidence(tg_span_of(doubt->evidence, doubt->evidence_size), &evidence) ||
        !tg_span_equal(TG_SPAN(evidence.nonces.csn), TG_SPAN(work->purse.csn)))
        return TG_REASON_NONE;
    if (evidence.instruction == CMC_CARD_ATOMIC_UPDATE)
        return examine_update(tap, &evidence, verdict);

    *verdict = cmc_verdict_of_purse(&work->purse, doubt, &evidence);
    if (*verdict != TG_VERDICT_UNKNOWN)
        return TG_REASON_NONE;
    enum tg_reason reason = need_log(tap);

    *verdict = cmc_verdict_of_log(&work->purse, &work->log, doubt, &evidence);
    cmc_trail_of_log(&work->purse, &work->log, &tap->card.trail);
    return reason;
}

/* Preparing */

static uint8_t type_of(const struct tg_tap *tap)
{
    if (tap->plan.action == TG_ACTION_TOP_UP)
        return CMC_TYPE_TOP_UP;
    if (tap->plan.action == TG_ACTION_REFUND)
        return CMC_TYPE_CASH_BACK;
    if (tap->plan.action == TG_ACTION_CANCEL)
        return CMC_TYPE_REFUND;
    if (tap->start.request.kind != TG_KIND_TAP)
        return CMC_TYPE_PAYMENT;
    return tap->rules->terminal.mode == TG_MODE_FLAT ? CMC_TYPE_BUS : CMC_TYPE_RAIL;
}

static struct cmc_terms terms_of(const struct tg_tap *tap)
{
    struct cmc_terms terms = {
        .trp = (uint32_t)tap->rules->terminal.id,
        /* So that every charge can be cancelled. */
        .options = tap->plan.amount < 0 ? CMC_OPTION_REFUNDABLE : CMC_OPTION_PLAIN,
        .purse = CMC_PURSE,
        .signing = key_for(tap, CMC_KEY_SIGNING),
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
        cmc_put_key_ref(&out, key_for(tap, CMC_KEY_CREDIT2));
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_key_ref(&out, evidence->key);
    if (credit)
        cmc_put_key_ref(&out, key_for(tap, CMC_KEY_CREDIT2));
    tg_put_u32(&out, terms->trp);
    if (!credit)
        tg_put_u8(&out, terms->options);
    tg_put_u8(&out, terms->purse);
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_record(&out, &terms->record);
    tg_put_span(&out, TG_SPAN(evidence->nonces.card));
    return sam_command(credit ? CMC_SAM_COMPUTE_CREDIT : CMC_SAM_COMPUTE_DEBIT,
                       tap->plan.autoload != 0, 0, tg_written(&out), COMPUTED_SIZE);
}

/* The SAM makes the whole command for the card. The intent must describe what then leaves. */
static enum tg_reason take_order(struct tg_tap *tap, const struct tg_answer *computed,
                                 uint16_t instruction)
{
    struct work *work = tap->work;
    struct tg_apdu apdu;

    work->order = tg_command_of_bytes(&cmc_card_dictionary, tg_answer_data(computed));
    if (tg_apdu_parse(tg_answer_data(computed), &apdu) && tg_apdu_code(&apdu) == instruction &&
        apdu.data.size > 0 && tg_command_set_le(&work->order, work->receipt_size))
        return TG_REASON_NONE;
    return tg_tap_fail(tap, TG_REASON_SAM_FAULT, "%s made a malformed command for the card",
                       tap->sam->link->name);
}

static enum tg_reason prepare_money(struct tg_tap *tap, struct cmc_evidence *evidence)
{
    struct work *work = tap->work;
    bool credit = tap->plan.action == TG_ACTION_TOP_UP || tap->plan.action == TG_ACTION_REFUND;
    enum cmc_key_use debit_key = tap->plan.autoload != 0 ? CMC_KEY_AUTOLOAD : CMC_KEY_DEBIT;
    struct tg_answer answer;
    enum tg_reason reason = challenge_from_sam(tap);

    if (reason != TG_REASON_NONE)
        return reason;
    *evidence = (struct cmc_evidence){
        .instruction = credit ? CMC_CARD_CREDIT : CMC_CARD_DEBIT,
        .key = key_for(tap, credit ? CMC_KEY_CREDIT1 : debit_key),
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
    return take_order(tap, &answer, evidence->instruction);
}

static enum tg_reason prepare_update(struct tg_tap *tap, struct cmc_evidence *evidence)
{
    struct work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    struct tg_span data = tg_span_of(request->data, request->size);
    struct tg_command compute = sam_command(CMC_SAM_COMPUTE_UPDATE_MAC, CMC_PRODUCT_SFI,
                                            (uint8_t)request->offset, data, TG_LE_ALL);
    struct tg_answer answer;

    *evidence = (struct cmc_evidence){
        .instruction = CMC_CARD_ATOMIC_UPDATE,
        .key = key_for(tap, CMC_KEY_PRODUCT),
        .nonces = work->nonces,
        .offset = (uint8_t)request->offset,
        .size = (uint8_t)request->size,
    };
    work->receipt_size = CMC_MAC_SIZE;
    work->verification = CMC_SAM_VERIFY_UPDATE_MAC;
    tg_fingerprint(data, evidence->new_content, sizeof evidence->new_content);
    enum tg_reason reason =
        tg_reason_of_card(cmc_read_fingerprint(tap->ports->card, evidence->offset, evidence->size,
                                               evidence->old_content, &tap->result->detail),
                          TG_REASON_UNSUPPORTED);

    if (reason == TG_REASON_NONE)
        reason = tg_tap_ask_sam(tap, &compute, &answer);
    return reason == TG_REASON_NONE ? take_order(tap, &answer, evidence->instruction) : reason;
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    struct cmc_evidence evidence;
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE ? prepare_update(tap, &evidence)
                                                                 : prepare_money(tap, &evidence);

    if (reason == TG_REASON_NONE)
        cmc_put_evidence(&out, &evidence);
    entry->evidence_size = out.size;
    return reason;
}

/* Committing */

static enum tg_reason commit(struct tg_tap *tap)
{
    const struct work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    enum tg_reason reason = tg_tap_fetch_from_card(tap, &work->order, entry->receipt,
                                                   work->receipt_size, TG_REASON_CARD_REFUSED);

    entry->receipt_size = reason == TG_REASON_NONE ? work->receipt_size : 0;
    return reason;
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    const struct work *work = tap->work;
    const struct tg_entry *entry = &tap->result->entry;
    struct tg_command verify =
        sam_command(work->verification, work->verification_p1, 0,
                    tg_span_of(entry->receipt, entry->receipt_size), TG_LE_NONE);
    struct tg_answer answer;
    enum tg_reason reason = tg_tap_ask_sam(tap, &verify, &answer);

    return answer.sw == TG_SW_SECURITY ? TG_REASON_AUTHENTICATION : reason;
}

const struct tg_driver cmc_driver = {
    .scheme = &cmc_scheme,
    .product_size = CMC_PRODUCT_SIZE,
    .room = { .stamps = CMC_LOG_RECORDS, .day_total = true, .refunds = true },
    .read_statement = cmc_read_statement,
    .ready_sam = cmc_ready_sam,
    .prime_sam = prime_sam,
    .detect = detect,
    .read = read_card,
    .read_product = read_product,
    .examine = examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
