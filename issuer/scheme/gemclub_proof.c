#include "issuer/scheme/gemclub_proof.h"

#include <string.h>

#include "core/hex.h"
#include "core/scheme/gemclub_crypto.h"
#include "core/scheme/gemclub_evidence.h"
#include "issuer/scheme/gemclub_keys.h"

static void read_terms(const struct gemclub_evidence *evidence, struct tg_proof *proof)
{
    proof->kind = evidence->action == GEMCLUB_REDEEM ? TG_KIND_DEBIT : TG_KIND_CREDIT;
    proof->amount = gemclub_evidence_change(evidence);
    proof->balance = evidence->balance + proof->amount;
    proof->wall = evidence->wall;
    proof->names_terminal = true;
    proof->terminal = evidence->terminal;
    proof->turn =
        (struct tg_turn){ .number = evidence->ctc, .place = evidence->ctc, .skips = true };
    memcpy(proof->turn.chip, evidence->serial, sizeof proof->turn.chip);
    tg_hex_format(TG_SPAN(evidence->number), proof->card, sizeof proof->card);
}

/* A rule's proof covers the purchase and which macros gave points, but not how many. */
static bool result_fits(const struct gemclub_evidence *evidence, uint32_t result)
{
    if (evidence->action == GEMCLUB_USE_RULE)
        return ((result & UINT8_MAX) != 0) == (evidence->points > 0);
    return result == evidence->balance + gemclub_evidence_change(evidence);
}

static bool is_signed(const struct gemclub_keys *keys, const struct gemclub_evidence *evidence,
                      struct tg_span answer)
{
    struct gemclub_request request = gemclub_evidence_request(evidence);
    struct gemclub_receipt receipt = { 0 };
    uint8_t expected[GEMCLUB_MAC_SIZE];

    if (!gemclub_parse_receipt(answer, &request, &receipt) || receipt.ctc != evidence->ctc ||
        !result_fits(evidence, receipt.result))
        return false;
    struct gemclub_key key =
        gemclub_card_key(tg_blob_bytes(&keys->proof), evidence->serial, evidence->number);

    gemclub_mac(&key, gemclub_proof_text(&request, evidence->serial, &receipt), expected);
    tg_wipe(&key, sizeof key);
    return tg_secret_equal(TG_SPAN(expected), TG_SPAN(receipt.proof));
}

void gemclub_prove(const struct tg_issuing *site, const struct tg_claim *claim,
                   struct tg_proof *proof)
{
    const struct tg_entry *entry = claim->entry;
    struct gemclub_evidence evidence;

    if (!gemclub_parse_evidence(tg_span_of(entry->evidence, entry->evidence_size), &evidence)) {
        proof->flaw = "it has no evidence of an award, a redemption or a rule";
        return;
    }
    read_terms(&evidence, proof);
    if (is_signed(site->keys, &evidence, tg_span_of(entry->receipt, entry->receipt_size)))
        proof->standing = TG_PROOF_VALID;
    else if (entry->receipt_size == 0 || entry->outcome == TG_IN_DOUBT)
        proof->standing = TG_PROOF_ABSENT;
    else
        proof->flaw = "its proof is not the one that the keys give";
}
