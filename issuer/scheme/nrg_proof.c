#include "issuer/scheme/nrg_proof.h"

#include <string.h>

#include "core/hex.h"
#include "core/scheme/cipurse_seal.h"
#include "core/scheme/nrg_purse.h"
#include "issuer/scheme/nrg_keys.h"

static bool read_terms(const struct nrg_evidence *evidence, struct tg_proof *proof)
{
    static const enum tg_kind kinds[] = {
        [NRG_RECORD_FARE] = TG_KIND_DEBIT,    [NRG_RECORD_PAYMENT] = TG_KIND_DEBIT,
        [NRG_RECORD_TOP_UP] = TG_KIND_CREDIT, [NRG_RECORD_REFUND] = TG_KIND_CREDIT,
        [NRG_RECORD_CANCEL] = TG_KIND_CANCEL,
    };
    const struct nrg_record *record = &evidence->record;

    if (record->type < NRG_RECORD_FARE || record->type >= TG_COUNT(kinds))
        return false;
    proof->kind = kinds[record->type];
    proof->amount = record->amount;
    proof->balance = evidence->balance;
    proof->wall = record->wall;
    proof->names_terminal = true;
    proof->terminal = record->terminal;
    proof->turn = (struct tg_turn){ .number = evidence->counter, .place = evidence->counter };
    memcpy(proof->turn.chip, evidence->chip, sizeof proof->turn.chip);
    tg_hex_format(TG_SPAN(evidence->number), proof->card, sizeof proof->card);
    return true;
}

void nrg_prove(const struct tg_issuing *site, const struct tg_claim *claim, struct tg_proof *proof)
{
    const struct nrg_keys *keys = site->keys;
    const struct tg_entry *entry = claim->entry;
    struct tg_span sealed = tg_span_of(entry->evidence, entry->evidence_size);
    struct nrg_evidence evidence;

    if (!nrg_parse_evidence(sealed, &evidence) || !read_terms(&evidence, proof))
        proof->flaw = "it has no evidence of a charge, top-up or cancel";
    else if (cipurse_seal_is_genuine(keys->transaction.bytes, sealed,
                                     tg_span_of(entry->receipt, entry->receipt_size), NULL))
        proof->standing = TG_PROOF_VALID;
    else if (entry->outcome == TG_IN_DOUBT)
        proof->standing = TG_PROOF_ABSENT;
    else
        proof->flaw = "its receipt is not the seal that the keys give";
}
