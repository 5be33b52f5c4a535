#include "core/scheme/gemclub_evidence.h"

#include "core/calendar.h"

void gemclub_put_evidence(struct tg_writer *out, const struct gemclub_evidence *evidence)
{
    tg_put_u8(out, (uint8_t)evidence->action);
    tg_put_u8(out, evidence->sfi);
    tg_put_span(out, TG_SPAN(evidence->serial));
    tg_put_span(out, TG_SPAN(evidence->number));
    tg_put_u16(out, evidence->ctc);
    tg_put_u32(out, evidence->terminal);
    gemclub_put_date(out, evidence->wall / TG_DAY);
    tg_put_u24(out, (uint32_t)(evidence->wall % TG_DAY));
    tg_put_u24(out, evidence->amount);
    tg_put_u24(out, evidence->points);
    tg_put_u24(out, evidence->balance);
    tg_put_u24(out, evidence->total);
}

bool gemclub_parse_evidence(struct tg_span bytes, struct gemclub_evidence *evidence)
{
    struct tg_reader in = tg_reader_of(bytes);
    uint8_t action = tg_get_u8(&in);

    evidence->action = (enum gemclub_action)action;
    evidence->sfi = tg_get_u8(&in);
    tg_get_bytes(&in, evidence->serial, sizeof evidence->serial);
    tg_get_bytes(&in, evidence->number, sizeof evidence->number);
    evidence->ctc = tg_get_u16(&in);
    evidence->terminal = tg_get_u32(&in);
    evidence->wall = gemclub_get_date(&in) * TG_DAY;
    evidence->wall += tg_get_u24(&in);
    evidence->amount = tg_get_u24(&in);
    evidence->points = tg_get_u24(&in);
    evidence->balance = tg_get_u24(&in);
    evidence->total = tg_get_u24(&in);
    if (action == GEMCLUB_AWARD || action == GEMCLUB_REDEEM)
        return tg_reader_done(&in) && evidence->points == evidence->amount;
    return tg_reader_done(&in) && action == GEMCLUB_USE_RULE;
}

struct gemclub_request gemclub_evidence_request(const struct gemclub_evidence *evidence)
{
    struct gemclub_transaction transaction = { .action = evidence->action,
                                               .sfi = evidence->sfi,
                                               .day = evidence->wall / TG_DAY,
                                               .amount = evidence->amount };
    struct tg_writer data = TG_WRITER(transaction.terminal_data);

    tg_put_u32(&data, evidence->terminal);
    tg_put_u32(&data, (uint32_t)(evidence->wall % TG_DAY));
    return gemclub_transaction_request(&transaction);
}

int64_t gemclub_evidence_change(const struct gemclub_evidence *evidence)
{
    return evidence->action == GEMCLUB_REDEEM ? -(int64_t)evidence->points : evidence->points;
}
