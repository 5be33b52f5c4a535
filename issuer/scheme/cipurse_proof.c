#include "issuer/scheme/cipurse_proof.h"

#include <string.h>

#include "core/scheme/cipurse_purse.h"
#include "issuer/scheme/cipurse_keys.h"

static bool is_sealed(const struct cipurse_keys *keys, enum cipurse_stage stage,
                      const struct cipurse_evidence *evidence, const struct tg_entry *entry,
                      struct tg_span seal)
{
    uint8_t record[CIPURSE_SEAL_RECORD_MAX];
    struct tg_writer out = TG_WRITER(record);

    cipurse_put_sealed(&out, stage, evidence,
                       (struct cipurse_setting){ entry->stop, entry->route, entry->currency });
    return cipurse_seal_is_genuine(keys->transaction.bytes, tg_written(&out), seal, NULL);
}

static void read_terms(const struct cipurse_evidence *evidence, struct tg_proof *proof)
{
    static const enum tg_kind kinds[CIPURSE_EVENTS] = {
        [CIPURSE_EVENT_TAP] = TG_KIND_DEBIT,     [CIPURSE_EVENT_DEBIT] = TG_KIND_DEBIT,
        [CIPURSE_EVENT_TOP_UP] = TG_KIND_CREDIT, [CIPURSE_EVENT_REFUND] = TG_KIND_CREDIT,
        [CIPURSE_EVENT_CANCEL] = TG_KIND_CANCEL,
    };
    const struct cipurse_log_head *head = &evidence->head;
    uint8_t digest[TG_SHA256_SIZE];

    cipurse_number_format(head, proof->card);
    proof->kind = kinds[head->event];
    proof->amount = head->amount;
    proof->balance = head->balance;
    proof->wall = head->wall;
    proof->names_terminal = true;
    proof->terminal = head->terminal;
    proof->turn = (struct tg_turn){ .number = head->counter, .place = head->counter };
    tg_sha256(&TG_SPAN(evidence->chip_id), 1, digest);
    memcpy(proof->turn.chip, digest, sizeof proof->turn.chip);
}

void cipurse_prove(const struct tg_issuing *site, const struct tg_claim *claim,
                   struct tg_proof *proof)
{
    const struct tg_entry *entry = claim->entry;
    struct tg_span receipt = tg_span_of(entry->receipt, entry->receipt_size);
    struct cipurse_evidence evidence;

    if (!cipurse_parse_evidence(tg_span_of(entry->evidence, entry->evidence_size), &evidence)) {
        proof->flaw = "it has no evidence of a transaction";
        return;
    }
    if (!is_sealed(site->keys, CIPURSE_STAGE_INTENDED, &evidence, entry,
                   TG_SPAN(evidence.intent_seal))) {
        proof->flaw = "the seal of its intent is not the one that the keys give";
        return;
    }
    read_terms(&evidence, proof);
    if (is_sealed(site->keys, CIPURSE_STAGE_DONE, &evidence, entry, receipt))
        proof->standing = TG_PROOF_VALID;
    else if (entry->outcome == TG_IN_DOUBT && receipt.size == 0)
        proof->standing = TG_PROOF_ABSENT;
    else
        proof->flaw = "its receipt is not the seal that the keys give";
}
