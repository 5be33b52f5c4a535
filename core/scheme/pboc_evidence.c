#include "core/scheme/pboc_evidence.h"

#include "core/scheme/pboc_wire.h"

#define VERSION 1

void pboc_put_evidence(struct tg_writer *out, const struct pboc_evidence *evidence)
{
    const struct pboc_transaction *txn = &evidence->txn;

    tg_put_u8(out, VERSION);
    tg_put_span(out, TG_SPAN(evidence->factors));
    tg_put_u8(out, txn->type);
    if (txn->type == PBOC_EVIDENCE_UPDATE) {
        tg_put_update_evidence(out, &evidence->update);
        return;
    }
    tg_put_u32(out, txn->amount);
    tg_put_u32(out, txn->balance);
    tg_put_u16(out, txn->card_counter);
    tg_put_u32(out, txn->terminal_counter);
    tg_put_span(out, TG_SPAN(txn->random));
    tg_put_span(out, TG_SPAN(txn->terminal));
    tg_put_span(out, TG_SPAN(txn->time));
    tg_put_u16(out, evidence->offline_counter);
}

bool pboc_parse_evidence(struct tg_span bytes, struct pboc_evidence *evidence)
{
    struct tg_reader in = tg_reader_of(bytes);
    struct pboc_transaction *txn = &evidence->txn;
    uint8_t version = tg_get_u8(&in);

    *evidence = (struct pboc_evidence){ 0 };
    tg_get_bytes(&in, evidence->factors, sizeof evidence->factors);
    txn->type = tg_get_u8(&in);
    if (txn->type == PBOC_EVIDENCE_UPDATE) {
        tg_get_update_evidence(&in, &evidence->update);
    } else {
        txn->amount = tg_get_u32(&in);
        txn->balance = tg_get_u32(&in);
        txn->card_counter = tg_get_u16(&in);
        txn->terminal_counter = tg_get_u32(&in);
        tg_get_bytes(&in, txn->random, sizeof txn->random);
        tg_get_bytes(&in, txn->terminal, sizeof txn->terminal);
        tg_get_bytes(&in, txn->time, sizeof txn->time);
        evidence->offline_counter = tg_get_u16(&in);
    }
    return version == VERSION && tg_reader_done(&in);
}

void pboc_evidence_tac(struct tg_span master, const struct pboc_evidence *evidence,
                       uint8_t tac[PBOC_MAC_SIZE])
{
    struct pboc_key key = pboc_diversify(master, TG_SPAN(evidence->factors));

    if (evidence->txn.type == PBOC_TYPE_LOAD)
        pboc_load_tac(pboc_key_bytes(&key), &evidence->txn, tac);
    else
        pboc_purchase_tac(pboc_key_bytes(&key), &evidence->txn, tac);
    tg_wipe(&key, sizeof key);
}
