#include "issuer/scheme/pboc_proof.h"

#include "core/hex.h"
#include "core/scheme/pboc_evidence.h"
#include "issuer/scheme/pboc_keys.h"

static bool read_terms(const struct pboc_evidence *evidence, struct tg_proof *proof)
{
    const struct pboc_transaction *txn = &evidence->txn;
    struct tg_reader factors = tg_reader_of(TG_SPAN(evidence->factors));
    bool load = txn->type == PBOC_TYPE_LOAD;

    if (txn->type == PBOC_TYPE_PURCHASE || txn->type == PBOC_TYPE_CAPP)
        proof->kind = TG_KIND_DEBIT;
    else if (load || txn->type == PBOC_TYPE_CANCEL)
        proof->kind = load ? TG_KIND_CREDIT : TG_KIND_CANCEL;
    else
        return false;
    proof->amount = proof->kind == TG_KIND_DEBIT ? -(int64_t)txn->amount : txn->amount;
    proof->balance = txn->balance + proof->amount;
    proof->is_movable = proof->kind == TG_KIND_CANCEL;
    proof->turn = (struct tg_turn){
        .series = load,
        .number = txn->card_counter + 1U,
        .place = load ? evidence->offline_counter : txn->card_counter + 1U,
        .hides_top_ups = !load,
    };
    tg_hex_format(tg_get_span(&factors, PBOC_FACTOR_SIZE), proof->card, sizeof proof->card);
    tg_get_bytes(&factors, proof->turn.chip, sizeof proof->turn.chip);
    return pboc_time_wall(txn->time, &proof->wall);
}

/* A purchase's TAC leaves out the card's counter, which its MAC2 covers. */
static void put_mac2(struct tg_writer *out, const struct pboc_keys *keys,
                     const struct pboc_evidence *evidence)
{
    struct pboc_key key =
        pboc_diversify(tg_blob_bytes(&keys->purchase), TG_SPAN(evidence->factors));
    struct pboc_key session = pboc_purchase_session(pboc_key_bytes(&key), &evidence->txn);
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_purchase_mac2(&session, &evidence->txn, mac);
    tg_put_span(out, TG_SPAN(mac));
    tg_wipe(&key, sizeof key);
    tg_wipe(&session, sizeof session);
}

void pboc_prove(const struct tg_issuing *site, const struct tg_claim *claim, struct tg_proof *proof)
{
    const struct pboc_keys *keys = site->keys;
    const struct tg_entry *entry = claim->entry;
    uint8_t tac[PBOC_MAC_SIZE], receipt[2 * PBOC_MAC_SIZE];
    struct tg_writer out = TG_WRITER(receipt);
    struct pboc_evidence evidence;

    if (!pboc_parse_evidence(tg_span_of(entry->evidence, entry->evidence_size), &evidence) ||
        !read_terms(&evidence, proof)) {
        proof->flaw = "it has no evidence of a purchase, load or cancel";
        return;
    }
    pboc_evidence_tac(tg_blob_bytes(&keys->tac), &evidence, tac);
    tg_put_span(&out, TG_SPAN(tac));
    if (proof->kind == TG_KIND_DEBIT)
        put_mac2(&out, keys, &evidence);
    if (tg_secret_equal(tg_written(&out), tg_span_of(entry->receipt, entry->receipt_size)))
        proof->standing = TG_PROOF_VALID;
    else if (entry->receipt_size == 0 || entry->outcome == TG_IN_DOUBT)
        proof->standing = TG_PROOF_ABSENT;
    else
        proof->flaw = "its TAC or MAC2 is not the one that the keys give";
}
