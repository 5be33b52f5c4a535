#include "terminal/scheme/gemclub.h"

#include <string.h>

#include "core/hex.h"
#include "terminal/scheme/gemclub_rule.h"
#include "terminal/scheme/gemclub_work.h"

enum {
    CTC_SIZE = 2,
    POINTS_SIZE = 3,
};

static enum tg_status select_programme(struct tg_link *card, const struct gemclub_profile *profile,
                                       struct tg_error *error)
{
    struct tg_command select =
        tg_command_of(&gemclub_card_dictionary, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0,
                      tg_blob_bytes(&profile->aid), TG_LE_NONE);
    struct tg_answer answer;

    return tg_link_call(card, &select, &answer, error);
}

static enum tg_status read_identity(struct tg_link *card, struct gemclub_identity *identity,
                                    char id[TG_CARD_ID_SIZE], struct tg_error *error)
{
    uint8_t record[GEMCLUB_IDENTITY_SIZE];
    struct tg_command read = gemclub_read_record(GEMCLUB_SFI_IDENTITY, 1, sizeof record);

    if (tg_link_fetch(card, &read, record, sizeof record, error) != TG_OK)
        return error->status;
    struct tg_reader in = tg_reader_of(TG_SPAN(record));

    *identity = gemclub_get_identity(&in);
    if (!tg_reader_done(&in))
        return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed identity record", card->name);
    tg_hex_format(TG_SPAN(identity->number), id, TG_CARD_ID_SIZE);
    return TG_OK;
}

static enum tg_status read_statement(struct tg_link *card, const void *profile,
                                     struct tg_statement *statement, struct tg_error *error)
{
    struct tg_command read = gemclub_read_parameter(GEMCLUB_TAG_BALANCE, GEMCLUB_SFI_POINTS);
    struct gemclub_identity identity = { 0 };
    uint8_t balance[POINTS_SIZE];

    if (select_programme(card, profile, error) != TG_OK ||
        read_identity(card, &identity, statement->card, error) != TG_OK ||
        tg_link_fetch(card, &read, balance, sizeof balance, error) != TG_OK)
        return error->status;
    statement->balance = TG_LOAD(balance);
    statement->expiry.wall = identity.last_day * TG_DAY;
    return TG_OK;
}

static enum tg_reason detect(struct tg_tap *tap)
{
    return tg_reason_of_card(
        select_programme(tap->ports->card, tap->scheme->profile, &tap->result->detail),
        TG_REASON_UNKNOWN_CARD);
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
        reason = gemclub_fetch_number(tap, GEMCLUB_TAG_CTC, GEMCLUB_SFI_SYSTEM, CTC_SIZE, &ctc);
    if (reason == TG_REASON_NONE)
        reason = gemclub_fetch_number(tap, GEMCLUB_TAG_BALANCE, GEMCLUB_SFI_POINTS, POINTS_SIZE,
                                      &work->balance);
    if (reason == TG_REASON_NONE)
        reason = gemclub_fetch_number(tap, GEMCLUB_TAG_CUMULATIVE, GEMCLUB_SFI_POINTS, POINTS_SIZE,
                                      &work->awarded);
    work->ctc = (uint16_t)ctc;
    if (reason != TG_REASON_NONE || work->balance <= work->awarded)
        return reason;
    return tg_tap_fail(tap, TG_REASON_CARD_ANSWER, "the card holds more than it was ever awarded");
}

static struct gemclub_evidence evidence_of(const struct tg_tap *tap, enum gemclub_action action,
                                           uint32_t points)
{
    const struct gemclub_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    bool by_rule = action == GEMCLUB_USE_RULE;
    struct gemclub_evidence evidence = {
        .action = action,
        .sfi = by_rule ? request->rule : GEMCLUB_SFI_POINTS,
        /* Points that move are marked first, which takes a count. */
        .ctc = (uint16_t)(work->ctc + 1 + (points > 0)),
        .terminal = (uint32_t)tap->rules->terminal.id,
        .wall = tg_time_wall(tap->start.now.time),
        .amount = by_rule ? (uint32_t)request->purchase : points,
        .points = points,
        .balance = work->balance,
        .total = gemclub_total(work, action),
    };

    memcpy(evidence.serial, work->serial, sizeof evidence.serial);
    memcpy(evidence.number, work->identity.number, sizeof evidence.number);
    return evidence;
}

/* A redemption of nothing, whose answer proves the card, its number and its balance. */
static enum tg_reason authenticate(struct tg_tap *tap)
{
    struct gemclub_evidence evidence = evidence_of(tap, GEMCLUB_REDEEM, 0);

    if (tg_time_day(tap->start.now.time) > tap->card.expiry)
        return TG_REASON_EXPIRED;
    enum tg_reason reason = gemclub_choose_key(tap, GEMCLUB_KEY_REDEEM);

    return reason == TG_REASON_NONE
               ? gemclub_order_run(tap, gemclub_evidence_request(&evidence), evidence.balance)
               : reason;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    struct gemclub_work *work = tap->work;
    enum tg_kind kind = tap->start.request.kind;
    enum tg_reason reason = tg_tap_use_sam(tap, tg_role_for(kind));

    if (reason == TG_REASON_NONE)
        reason = tg_reason_of_card(
            read_identity(tap->ports->card, &work->identity, tap->card.id, &tap->result->detail),
            TG_REASON_CARD_REFUSED);
    if (reason == TG_REASON_NONE)
        reason = read_counters(tap);
    if (reason != TG_REASON_NONE)
        return reason;
    tap->card.balance = work->balance;
    /* Whatever was redeemed still counts towards the most that can ever be awarded. */
    tap->card.capacity = GEMCLUB_POINTS_MAX - (int64_t)gemclub_total(work, GEMCLUB_REDEEM);
    tap->card.expiry = work->identity.last_day;
    if (kind != TG_KIND_CANCEL)
        return kind == TG_KIND_VERIFY ? authenticate(tap) : TG_REASON_NONE;
    tg_fail(&tap->result->detail, TG_ERR_REFUSED, "a gemclub card cannot undo a redemption");
    tg_error_advise(&tap->result->detail, "award the points again with: tapgate credit");
    return TG_REASON_UNSUPPORTED;
}

static enum tg_reason refuse_rule(struct tg_tap *tap, const char *why)
{
    tg_fail(&tap->result->detail, TG_ERR_REFUSED, "rule %d %s", tap->start.request.rule, why);
    tg_error_advise(&tap->result->detail, "see the card's rules with: tapgate loyalty list");
    return TG_REASON_UNSUPPORTED;
}

static enum tg_reason appraise(struct tg_tap *tap, int64_t *points)
{
    struct gemclub_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    struct gemclub_rule rule;
    enum tg_status status =
        gemclub_rule_read(tap->ports->card, request->rule, &rule, &tap->result->detail);

    if (status != TG_OK)
        return tg_reason_of_card(status, TG_REASON_CARD_REFUSED);
    if (rule.count == 0)
        return refuse_rule(tap, "is not on the card");
    if (request->purchase > GEMCLUB_POINTS_MAX)
        return TG_REASON_LIMIT;
    work->rule_result = (uint32_t)rule.version << 8;
    for (size_t i = 0; i < rule.count; i++) {
        const struct gemclub_macro *macro = &rule.macros[i];
        uint64_t earned = gemclub_macro_points(macro, (uint32_t)request->purchase);

        /* Only then does one total show whether a torn run had its effect. */
        if (macro->action != GEMCLUB_AWARD || macro->counter != GEMCLUB_SFI_POINTS)
            return refuse_rule(tap, "does something other than award points");
        if (earned > GEMCLUB_POINTS_MAX)
            return TG_REASON_LIMIT;
        work->rule_result |= (uint32_t)(earned > 0) << i;
        *points += (int64_t)earned;
    }
    return TG_REASON_NONE;
}

static enum tg_reason examine(struct tg_tap *tap, struct tg_entry *doubt, enum tg_verdict *verdict)
{
    return doubt->kind == TG_KIND_UPDATE ? gemclub_examine_update(tap, doubt, verdict)
                                         : gemclub_examine_points(tap, doubt, verdict);
}

static enum tg_reason prepare_points(struct tg_tap *tap, struct tg_writer *out)
{
    const struct gemclub_work *work = tap->work;
    bool redeems = tap->plan.action == TG_ACTION_CHARGE;
    bool by_rule = tap->start.request.rule != 0;
    enum gemclub_action award = by_rule ? GEMCLUB_USE_RULE : GEMCLUB_AWARD;
    struct gemclub_evidence evidence =
        redeems ? evidence_of(tap, GEMCLUB_REDEEM, (uint32_t)-tap->plan.amount)
                : evidence_of(tap, award, (uint32_t)tap->plan.amount);
    uint32_t result = by_rule ? work->rule_result : (uint32_t)(work->balance + tap->plan.amount);
    enum tg_reason reason =
        gemclub_choose_key(tap, redeems ? GEMCLUB_KEY_REDEEM : GEMCLUB_KEY_AWARD);

    if (reason == TG_REASON_NONE && evidence.points > 0)
        reason = gemclub_mark(tap, &evidence);
    if (reason == TG_REASON_NONE)
        reason = gemclub_order_sign(tap, gemclub_evidence_request(&evidence), result);
    if (reason != TG_REASON_NONE)
        return reason;
    gemclub_put_evidence(out, &evidence);
    tap->result->entry.counter = evidence.ctc;
    return TG_REASON_NONE;
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    enum tg_reason reason = tap->plan.action == TG_ACTION_UPDATE ? gemclub_prepare_update(tap, &out)
                                                                 : prepare_points(tap, &out);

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
    .read_statement = read_statement,
    .ready_sam = gemclub_ready_sam,
    .detect = detect,
    .read = read_card,
    .appraise = appraise,
    .examine = examine,
    .prepare = prepare,
    .commit = commit,
    .confirm = gemclub_order_check,
};
