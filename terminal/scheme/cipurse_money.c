/* Moving money: a change of the value, and a log record by which a doubt can be settled. */
#include <string.h>

#include "terminal/scheme/cipurse_work.h"

/* `moved` is what this transaction has done to the value so far. */
static enum tg_reason note_balance(struct tg_tap *tap, const uint8_t value[CIPURSE_AMOUNT_SIZE],
                                   int64_t moved)
{
    int64_t opening = (int32_t)tg_load(value, CIPURSE_AMOUNT_SIZE) - moved;
    int64_t known = tap->card.balance;

    if (opening < 0 || (known != TG_NO_BALANCE && opening != known))
        return cipurse_malformed(tap, "balance");
    tap->card.balance = opening;
    return TG_REASON_NONE;
}

enum tg_reason cipurse_read_balance(struct tg_tap *tap)
{
    struct tg_command read = cipurse_read_value();
    uint8_t value[CIPURSE_AMOUNT_SIZE];
    enum tg_reason reason = cipurse_exchange(tap, &read, value, sizeof value);

    return reason == TG_REASON_NONE ? note_balance(tap, value, 0) : reason;
}

static enum tg_reason change_value(struct tg_tap *tap, uint16_t code, int64_t amount, int64_t moved)
{
    uint8_t data[CIPURSE_AMOUNT_SIZE], value[CIPURSE_AMOUNT_SIZE];

    TG_STORE(data, (uint32_t)amount);
    struct tg_command change = tg_command_of(&cipurse_card_dictionary, code, 1,
                                             CIPURSE_REF(CIPURSE_SFID_VALUE, CIPURSE_ONE_RECORD),
                                             TG_SPAN(data), sizeof value);
    enum tg_reason reason = cipurse_exchange(tap, &change, value, sizeof value);

    return reason == TG_REASON_NONE ? note_balance(tap, value, moved) : reason;
}

static enum tg_reason take(struct tg_tap *tap, int64_t price)
{
    const struct cipurse_work *work = tap->work;
    enum tg_reason reason = change_value(tap, CIPURSE_DECREASE_VALUE, price, -price);

    if (reason != TG_REASON_CARD_REFUSED || !work->line.open)
        return reason;
    reason = cipurse_read_balance(tap);
    if (reason != TG_REASON_NONE)
        return reason;
    if (tap->card.balance >= price)
        return TG_REASON_CARD_REFUSED;
    tap->result->detail = (struct tg_error){ 0 };
    return TG_REASON_FUNDS;
}

/*
 * An increase would end the right to a limited refund of the last charge, which a cancel or an exit
 * may still need. So that much more is added, and taken again.
 */
static enum tg_reason add(struct tg_tap *tap, int64_t amount, int64_t refundable)
{
    enum tg_reason reason =
        change_value(tap, CIPURSE_INCREASE_VALUE, amount + refundable, amount + refundable);

    if (reason != TG_REASON_NONE || refundable == 0)
        return reason;
    return change_value(tap, CIPURSE_DECREASE_VALUE, refundable, amount);
}

static enum tg_reason move(struct tg_tap *tap, const struct cipurse_log_head *head)
{
    int64_t amount = head->amount;

    /* Even a change of zero would replace what the card can refund. */
    if (amount == 0)
        return tap->card.balance == TG_NO_BALANCE ? cipurse_read_balance(tap) : TG_REASON_NONE;
    if (amount < 0)
        return take(tap, -amount);
    if (head->event == CIPURSE_EVENT_TOP_UP || head->event == CIPURSE_EVENT_REFUND)
        return add(tap, amount, head->charge.amount);
    return change_value(tap, CIPURSE_LIMITED_INCREASE, amount, amount);
}

static uint8_t event_of(const struct tg_tap *tap)
{
    static const uint8_t events[] = {
        [TG_ACTION_CHARGE] = CIPURSE_EVENT_DEBIT,
        [TG_ACTION_TOP_UP] = CIPURSE_EVENT_TOP_UP,
        [TG_ACTION_REFUND] = CIPURSE_EVENT_REFUND,
        [TG_ACTION_CANCEL] = CIPURSE_EVENT_CANCEL,
    };

    return tap->start.request.kind == TG_KIND_TAP ? CIPURSE_EVENT_TAP : events[tap->plan.action];
}

/* The counter of the charge that this transaction gives back in full; or 0. */
static uint32_t undone_by(const struct tg_tap *tap, const struct cipurse_charge *last)
{
    const struct tg_entry *debt = tg_past_find(&tap->past, tap->plan.repays);

    if (tap->plan.action == TG_ACTION_CANCEL)
        return last->counter;
    return tap->plan.action == TG_ACTION_REFUND && debt ? (uint32_t)debt->counter : 0;
}

/* All but the balance. */
static struct cipurse_log_head next_head(const struct tg_tap *tap)
{
    const struct cipurse_work *work = tap->work;
    struct cipurse_log_head head = work->log[0];

    head.counter++;
    head.event = event_of(tap);
    head.amount = (int32_t)tap->plan.amount;
    head.wall = (uint32_t)tg_time_wall(tap->start.now.time);
    head.terminal = (uint32_t)tap->rules->terminal.id;
    memcpy(head.nonce, work->line.nonce, sizeof head.nonce);
    head.undoes = undone_by(tap, &head.charge);
    bool is_tap = head.event == CIPURSE_EVENT_TAP;

    if (head.amount < 0)
        head.charge =
            (struct cipurse_charge){ head.counter, (uint32_t)-head.amount, head.wall, is_tap };
    else if (head.undoes == head.charge.counter || (is_tap && head.amount > 0))
        head.charge = (struct cipurse_charge){ 0 };
    return head;
}

static enum tg_reason append(struct tg_tap *tap, const struct cipurse_log_head *head)
{
    uint8_t record[CIPURSE_LOG_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(record);

    cipurse_put_log_head(&out, head);
    tg_put_trail(&out, &tap->plan.trail, CIPURSE_STAMPS);
    struct tg_command command =
        tg_command_of(&cipurse_card_dictionary, CIPURSE_APPEND_RECORD, 0,
                      CIPURSE_REF(CIPURSE_SFID_LOG, 0), tg_written(&out), TG_LE_NONE);

    return cipurse_exchange(tap, &command, NULL, 0);
}

enum tg_reason cipurse_prepare_money(struct tg_tap *tap)
{
    struct cipurse_evidence *evidence = &((struct cipurse_work *)tap->work)->evidence;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);

    /* This tap is counted already, so below zero a settled doubt has taken one of its seals. */
    if (tap->sam->state.counts_uses && tap->sam->state.uses_left < 0)
        return tg_tap_fail(tap, TG_REASON_SAM_FAULT, "%s has no seals left", tap->sam->link->name);
    evidence->head = next_head(tap);
    enum tg_reason reason = move(tap, &evidence->head);

    if (reason != TG_REASON_NONE)
        return reason;
    evidence->head.balance = (int32_t)(tap->card.balance + tap->plan.amount);
    reason = append(tap, &evidence->head);
    if (reason == TG_REASON_NONE)
        reason = cipurse_seal(tap, CIPURSE_STAGE_INTENDED, evidence, entry, evidence->intent_seal);
    if (reason != TG_REASON_NONE)
        return reason;
    cipurse_put_evidence(&out, evidence);
    entry->evidence_size = out.size;
    entry->counter = evidence->head.counter;
    return TG_REASON_NONE;
}
