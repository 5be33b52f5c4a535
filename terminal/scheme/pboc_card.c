/* The card's commands that more than one operation sends. */
#include <stdlib.h>
#include <string.h>

#include "terminal/scheme/pboc_work.h"

#define KEY_INDEX 0x01

struct tg_command pboc_card_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                    size_t le)
{
    return tg_command_of(&pboc_card_dictionary, code, p1, p2, data, le);
}

static enum tg_reason reason_of_refusal(uint16_t sw)
{
    switch (sw) {
    case PBOC_SW_NO_FUNDS:
        return TG_REASON_FUNDS;
    case PBOC_SW_BAD_MAC:
    case TG_SW_MAC_WRONG:
        return TG_REASON_AUTHENTICATION;
    case PBOC_SW_LOCKED:
        return TG_REASON_BLOCKED;
    case TG_SW_NO_FILE:
        return TG_REASON_UNSUPPORTED;
    default:
        return pboc_sw_is_unsupported(sw) ? TG_REASON_UNSUPPORTED : TG_REASON_CARD_REFUSED;
    }
}

/* As pboc_fetch, and leaves the status in `answer`. */
static enum tg_reason ask(struct tg_tap *tap, const struct tg_command *command,
                          struct tg_answer *answer, void *out, size_t size)
{
    enum tg_status status = tg_link_call(tap->ports->card, command, answer, &tap->result->detail);

    if (status == TG_OK)
        status = tg_tap_take(tap, tap->ports->card, command, answer, out, size);
    return tg_reason_of_card(status, reason_of_refusal(answer->sw));
}

enum tg_reason pboc_fetch(struct tg_tap *tap, const struct tg_command *command, void *out,
                          size_t size)
{
    struct tg_answer answer;

    return ask(tap, command, &answer, out, size);
}

enum tg_reason pboc_note_balance(struct tg_tap *tap, uint32_t balance)
{
    if (balance > PBOC_BALANCE_MAX)
        return tg_tap_malformed(tap, "balance");
    tap->card.balance = balance;
    return TG_REASON_NONE;
}

static enum tg_reason initialize(struct tg_tap *tap, uint8_t p1, uint32_t amount, void *answer,
                                 size_t size)
{
    struct pboc_start start = { .key_index = KEY_INDEX, .amount = amount };
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    pboc_sam_terminal(tap, start.terminal);
    pboc_put_start(&out, &start);
    struct tg_command command =
        pboc_card_command(PBOC_CARD_INITIALIZE, p1, PBOC_P2_PURSE, tg_written(&out), size);

    return pboc_fetch(tap, &command, answer, size);
}

enum tg_reason pboc_start_purchase(struct tg_tap *tap, uint8_t p1, uint32_t amount,
                                   struct pboc_purchase_answer *answer)
{
    uint8_t bytes[PBOC_PURCHASE_ANSWER_SIZE] = { 0 };
    enum tg_reason reason = initialize(tap, p1, amount, bytes, sizeof bytes);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));

    *answer = pboc_get_purchase_answer(&in);
    return reason == TG_REASON_NONE ? pboc_note_balance(tap, answer->balance) : reason;
}

enum tg_reason pboc_start_credit(struct tg_tap *tap, uint8_t p1, struct pboc_load_answer *answer)
{
    struct pboc_transaction *txn = &((struct pboc_work *)tap->work)->evidence.txn;
    uint8_t bytes[PBOC_LOAD_ANSWER_SIZE] = { 0 };
    enum tg_reason reason = initialize(tap, p1, txn->amount, bytes, sizeof bytes);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));

    *answer = pboc_get_load_answer(&in);
    txn->balance = answer->balance;
    txn->card_counter = answer->counter;
    memcpy(txn->random, answer->random, sizeof txn->random);
    return reason == TG_REASON_NONE ? pboc_note_balance(tap, answer->balance) : reason;
}

/* The card shows its counter only as a purchase starts. This one goes no further. */
enum tg_reason pboc_need_counter(struct tg_tap *tap)
{
    struct pboc_sight *sight = &((struct pboc_work *)tap->work)->sight;
    struct pboc_purchase_answer answer;

    if (sight->has_counter)
        return TG_REASON_NONE;
    enum tg_reason reason = pboc_start_purchase(tap, PBOC_FOR_PURCHASE, 0, &answer);

    sight->has_counter = reason == TG_REASON_NONE;
    sight->offline_counter = answer.counter;
    return reason;
}

static struct tg_command read_record(uint8_t sfi, size_t index, size_t size)
{
    return pboc_card_command(TG_ISO_READ_RECORD, (uint8_t)(index + 1), PBOC_BY_NUMBER(sfi),
                             TG_NO_BYTES, size);
}

enum tg_reason pboc_need_journey(struct tg_tap *tap)
{
    struct pboc_sight *sight = &((struct pboc_work *)tap->work)->sight;
    struct tg_command read = read_record(PBOC_SFI_CAPP, 0, PBOC_CAPP_RECORD_SIZE);
    struct tg_answer answer;

    if (sight->has_journey)
        return TG_REASON_NONE;
    enum tg_reason reason = tg_tap_ask_card(tap, &read, &answer, TG_REASON_UNSUPPORTED);

    if (reason != TG_REASON_NONE)
        return reason;
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    sight->author = pboc_get_journey(&in, &tap->card.trail);
    sight->has_journey = tg_reader_done(&in);
    return sight->has_journey ? TG_REASON_NONE : tg_tap_malformed(tap, "journey record");
}

enum tg_reason pboc_cache_journey(struct tg_tap *tap, uint16_t counter)
{
    struct pboc_author author = { .counter = (uint16_t)(counter + 1) };
    uint8_t data[PBOC_CAPP_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(data);

    pboc_sam_terminal(tap, author.terminal);
    pboc_put_journey(&out, &author, &tap->plan.trail);
    struct tg_command cache =
        pboc_card_command(PBOC_CARD_UPDATE_CAPP, PBOC_CAPP_TAG, PBOC_BY_TAG(PBOC_SFI_CAPP),
                          tg_written(&out), TG_LE_NONE);

    return pboc_fetch(tap, &cache, NULL, 0);
}

static enum tg_reason read_next_of_log(struct tg_tap *tap, struct pboc_sight *sight)
{
    struct tg_command read = read_record(PBOC_SFI_LOG, sight->log_count, PBOC_LOG_RECORD_SIZE);
    uint8_t bytes[PBOC_LOG_RECORD_SIZE] = { 0 };
    struct tg_answer answer = { 0 };
    enum tg_reason reason = ask(tap, &read, &answer, bytes, sizeof bytes);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    struct pboc_log_record record = pboc_get_log_record(&in);

    if (reason == TG_REASON_CARD_LOST)
        return reason;
    /* Some cards give an unused record as zeros. */
    sight->log_whole = reason == TG_REASON_NONE ? record.type == 0 : answer.sw == TG_SW_NO_RECORD;
    if (reason == TG_REASON_NONE && !sight->log_whole)
        sight->log[sight->log_count++] = record;
    sight->log_ended =
        reason != TG_REASON_NONE || sight->log_whole || sight->log_count == PBOC_LOG_RECORDS;
    return TG_REASON_NONE;
}

enum tg_reason pboc_log_at(struct tg_tap *tap, size_t index, const struct pboc_log_record **record)
{
    struct pboc_sight *sight = &((struct pboc_work *)tap->work)->sight;
    enum tg_reason reason = TG_REASON_NONE;

    while (reason == TG_REASON_NONE && index >= sight->log_count && !sight->log_ended)
        reason = read_next_of_log(tap, sight);
    *record = index < sight->log_count ? &sight->log[index] : NULL;
    return reason;
}

struct pboc_transaction *pboc_begin(struct tg_tap *tap, uint8_t type)
{
    struct pboc_transaction *txn = &((struct pboc_work *)tap->work)->evidence.txn;
    struct tg_writer time = TG_WRITER(txn->time);

    *txn = (struct pboc_transaction){ .type = type, .amount = (uint32_t)llabs(tap->plan.amount) };
    pboc_sam_terminal(tap, txn->terminal);
    pboc_put_time(&time, tg_time_wall(tap->start.now.time));
    return txn;
}
