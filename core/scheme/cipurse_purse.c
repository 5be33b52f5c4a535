#include "core/scheme/cipurse_purse.h"

#include <string.h>

#include "core/hex.h"

_Static_assert(CIPURSE_LOG_RECORD_SIZE <= (int)CIPURSE_RECORD_MAX, "a record has a limit");

void cipurse_put_log_head(struct tg_writer *out, const struct cipurse_log_head *head)
{
    tg_put_span(out, TG_SPAN(head->number));
    tg_put_u24(out, head->last_day);
    tg_put_u32(out, head->counter);
    tg_put_u8(out, head->event);
    tg_put_u32(out, (uint32_t)head->amount);
    tg_put_u32(out, (uint32_t)head->balance);
    tg_put_u32(out, head->wall);
    tg_put_u32(out, head->terminal);
    tg_put_span(out, TG_SPAN(head->nonce));
    tg_put_u32(out, head->undoes);
    tg_put_u32(out, head->charge.counter);
    tg_put_u32(out, head->charge.amount);
    tg_put_u32(out, head->charge.wall);
    tg_put_u8(out, head->charge.is_tap);
}

bool cipurse_get_log_head(struct tg_reader *in, struct cipurse_log_head *head)
{
    tg_get_bytes(in, head->number, sizeof head->number);
    head->last_day = tg_get_u24(in);
    head->counter = tg_get_u32(in);
    head->event = tg_get_u8(in);
    head->amount = (int32_t)tg_get_u32(in);
    head->balance = (int32_t)tg_get_u32(in);
    head->wall = tg_get_u32(in);
    head->terminal = tg_get_u32(in);
    tg_get_bytes(in, head->nonce, sizeof head->nonce);
    head->undoes = tg_get_u32(in);
    head->charge.counter = tg_get_u32(in);
    head->charge.amount = tg_get_u32(in);
    head->charge.wall = tg_get_u32(in);
    head->charge.is_tap = tg_get_u8(in) != 0;
    return !in->spoiled && head->event >= CIPURSE_EVENT_ISSUE && head->event < CIPURSE_EVENTS &&
           head->charge.amount <= CIPURSE_CAPACITY;
}

void cipurse_number_format(const struct cipurse_log_head *head, char id[TG_CARD_ID_SIZE])
{
    tg_hex_format(TG_SPAN(head->number), id, TG_CARD_ID_SIZE);
}

struct tg_command cipurse_select_purse(struct tg_span aid)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_SELECT, TG_SELECT_BY_NAME, 0, aid,
                         TG_LE_ALL);
}

static struct tg_command read_binary(uint8_t sfid, size_t offset, size_t size)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_READ_BINARY, TG_BINARY_BY_SFI | sfid,
                         (uint8_t)offset, TG_NO_BYTES, size);
}

struct tg_command cipurse_read_chip_id(void)
{
    return read_binary(CIPURSE_SFID_ID_INFO, CIPURSE_CHIP_ID_OFFSET, CIPURSE_CHIP_ID_SIZE);
}

struct tg_command cipurse_read_product(size_t offset, size_t size)
{
    return read_binary(CIPURSE_SFID_PRODUCT, offset, size);
}

struct tg_command cipurse_read_value(void)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_READ_VALUE, 1,
                         CIPURSE_REF(CIPURSE_SFID_VALUE, CIPURSE_ONE_RECORD), TG_NO_BYTES,
                         CIPURSE_AMOUNT_SIZE);
}

struct tg_command cipurse_read_log(size_t index)
{
    return tg_command_of(&cipurse_card_dictionary, CIPURSE_READ_RECORD, (uint8_t)(index + 1),
                         CIPURSE_REF(CIPURSE_SFID_LOG, CIPURSE_ONE_RECORD), TG_NO_BYTES,
                         CIPURSE_LOG_RECORD_SIZE);
}

void cipurse_put_evidence(struct tg_writer *out, const struct cipurse_evidence *evidence)
{
    tg_put_span(out, TG_SPAN(evidence->chip_id));
    cipurse_put_log_head(out, &evidence->head);
    tg_put_span(out, TG_SPAN(evidence->intent_seal));
}

bool cipurse_parse_evidence(struct tg_span bytes, struct cipurse_evidence *evidence)
{
    struct tg_reader in = tg_reader_of(bytes);

    tg_get_bytes(&in, evidence->chip_id, sizeof evidence->chip_id);
    bool sound = cipurse_get_log_head(&in, &evidence->head);

    tg_get_bytes(&in, evidence->intent_seal, sizeof evidence->intent_seal);
    return sound && tg_reader_done(&in);
}

/* With its terminator, so that texts in a row cannot be split another way. */
static struct tg_span whole(const char *text)
{
    return tg_span_of(text, strlen(text) + 1);
}

void cipurse_put_sealed(struct tg_writer *out, enum cipurse_stage stage,
                        const struct cipurse_evidence *evidence, struct cipurse_setting setting)
{
    const struct tg_span texts[] = { whole(setting.stop), whole(setting.route),
                                     whole(setting.currency) };
    uint8_t digest[TG_SHA256_SIZE];

    tg_sha256(texts, TG_COUNT(texts), digest);
    tg_put_u8(out, (uint8_t)stage);
    tg_put_span(out, TG_SPAN(evidence->chip_id));
    cipurse_put_log_head(out, &evidence->head);
    tg_put_span(out, TG_SPAN(digest));
}
