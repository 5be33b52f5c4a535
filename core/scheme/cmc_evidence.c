#include "core/scheme/cmc_evidence.h"

void cmc_put_evidence(struct tg_writer *out, const struct cmc_evidence *evidence)
{
    tg_put_u16(out, evidence->instruction);
    cmc_put_key_ref(out, evidence->key);
    tg_put_span(out, TG_SPAN(evidence->nonces.terminal));
    tg_put_span(out, TG_SPAN(evidence->nonces.card));
    tg_put_span(out, TG_SPAN(evidence->nonces.csn));
    if (evidence->instruction == CMC_CARD_ATOMIC_UPDATE) {
        tg_put_update_evidence(out, &evidence->update);
        return;
    }
    tg_put_u32(out, evidence->terms.trp);
    tg_put_u8(out, evidence->terms.options);
    tg_put_u8(out, evidence->terms.purse);
    cmc_put_key_ref(out, evidence->terms.signing);
    cmc_put_record(out, &evidence->terms.record);
    tg_put_u32(out, evidence->last_trp);
    cmc_put_record(out, &evidence->last);
    tg_put_u8(out, evidence->log_count);
}

bool cmc_parse_evidence(struct tg_span bytes, struct cmc_evidence *evidence)
{
    struct tg_reader in = tg_reader_of(bytes);

    *evidence = (struct cmc_evidence){ .instruction = tg_get_u16(&in) };
    evidence->key = cmc_get_key_ref(&in);
    tg_get_bytes(&in, evidence->nonces.terminal, sizeof evidence->nonces.terminal);
    tg_get_bytes(&in, evidence->nonces.card, sizeof evidence->nonces.card);
    tg_get_bytes(&in, evidence->nonces.csn, sizeof evidence->nonces.csn);
    if (evidence->instruction == CMC_CARD_ATOMIC_UPDATE) {
        tg_get_update_evidence(&in, &evidence->update);
        return tg_reader_done(&in);
    }
    evidence->terms.trp = tg_get_u32(&in);
    evidence->terms.options = tg_get_u8(&in);
    evidence->terms.purse = tg_get_u8(&in);
    evidence->terms.signing = cmc_get_key_ref(&in);
    evidence->terms.record = cmc_get_record(&in);
    evidence->last_trp = tg_get_u32(&in);
    evidence->last = cmc_get_record(&in);
    evidence->log_count = tg_get_u8(&in);
    return tg_reader_done(&in) &&
           (evidence->instruction == CMC_CARD_DEBIT || evidence->instruction == CMC_CARD_CREDIT);
}
