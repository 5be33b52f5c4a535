/*
 * A receipt holds the certificate and the counters. Where it was lost, two authenticated reads
 * stand in: that of the torn tap says which number the transaction would take, and that of the
 * settling tap has its certificate, unless the card has made another transaction in between.
 */
#include "issuer/scheme/cmc_proof.h"

#include <string.h>

#include "core/hex.h"
#include "core/scheme/cmc_evidence.h"
#include "issuer/scheme/cmc_keys.h"
#include "txnlog/trace.h"

struct case_file {
    const struct tg_issuing *site;
    uint8_t can[CMC_CAN_SIZE];
    struct cmc_evidence evidence;
};

static bool card_key(const struct case_file *file, struct cmc_key_ref ref, struct cmc_key *key)
{
    const struct cmc_keys *keys = file->site->keys;
    const struct cmc_profile *profile = file->site->profile;

    for (size_t i = 0; i < CMC_SITE_KEYS; i++) {
        struct cmc_site_key known = cmc_site_key_at(i);
        struct cmc_key master = { .size = CMC_KEY_SIZE };

        if (known.ref.file != ref.file || known.ref.number != ref.number)
            continue;
        tg_des_cbc(TG_ENCRYPT, tg_blob_bytes(&keys->super_master[known.generation - 1][known.use]),
                   NULL, TG_SPAN(master.bytes), master.bytes);
        *key = cmc_diversify(&master, (enum cmc_algorithm)profile->algorithm,
                             keys->diversifier.bytes, file->can, file->evidence.nonces.csn, ref);
        tg_wipe(&master, sizeof master);
        return true;
    }
    return false;
}

static bool is_certified(const struct case_file *file, const struct cmc_receipt *state)
{
    uint8_t certificate[CMC_CERTIFICATE_SIZE];
    struct cmc_key key;

    if (!card_key(file, file->evidence.terms.signing, &key))
        return false;
    cmc_certificate(&key, &file->evidence.terms, state->balance, &state->sealed.counters,
                    file->evidence.nonces.csn, certificate);
    tg_wipe(&key, sizeof key);
    return tg_secret_equal(TG_SPAN(certificate), TG_SPAN(state->sealed.certificate));
}

static bool open_receipt(const struct case_file *file, const struct tg_entry *entry,
                         struct cmc_receipt *state)
{
    const struct cmc_evidence *evidence = &file->evidence;
    struct cmc_key key;

    if (entry->receipt_size != CMC_RECEIPT_SIZE || !card_key(file, evidence->key, &key))
        return false;
    key = evidence->instruction == CMC_CARD_CREDIT ? cmc_credit_session_key(&key, &evidence->nonces)
                                                   : cmc_session_key(&key, &evidence->nonces);
    bool opened = cmc_open_receipt(&key, entry->receipt, state);

    tg_wipe(&key, sizeof key);
    return opened && is_certified(file, state);
}

static bool open_read(const struct case_file *file, struct cmc_nonces *nonces,
                      struct tg_span request, struct tg_span answer, struct cmc_receipt *state)
{
    struct tg_reader in = tg_reader_of(request);
    struct cmc_key_ref ref = cmc_get_key_ref(&in);
    struct cmc_purse purse;
    struct cmc_key key;

    tg_get_bytes(&in, nonces->terminal, sizeof nonces->terminal);
    if (!tg_reader_done(&in) || !card_key(file, ref, &key))
        return false;
    key = cmc_session_key(&key, nonces);
    bool opened = cmc_open_sealed_purse(answer, &key, &purse, &state->sealed);

    tg_wipe(&key, sizeof key);
    state->balance = purse.balance;
    return opened;
}

/* The purse as this card first showed it in a tap. */
static bool find_read(const struct case_file *file, struct tg_span trace, struct cmc_receipt *state)
{
    struct cmc_nonces nonces = file->evidence.nonces;
    struct tg_reader in = tg_reader_of(trace);
    struct tg_traced_exchange exchange;
    struct tg_event event;
    struct tg_apdu apdu;

    while (tg_trace_next(&in, &event)) {
        if (event.type != TG_EVENT_EXCHANGE || !tg_trace_exchange(&event, &exchange) ||
            exchange.party != TG_PARTY_CARD || exchange.status != TG_OK ||
            !tg_apdu_parse(tg_traced_command(&exchange), &apdu))
            continue;
        struct tg_span answer = tg_answer_data(&exchange.answer);

        if (tg_apdu_code(&apdu) == TG_ISO_GET_CHALLENGE && answer.size == sizeof nonces.card)
            memcpy(nonces.card, answer.data, sizeof nonces.card);
        if (tg_apdu_code(&apdu) == CMC_CARD_READ_PURSE &&
            open_read(file, &nonces, apdu.data, answer, state))
            return true;
    }
    return false;
}

static void conclude(struct tg_proof *proof, enum tg_standing standing, int64_t balance,
                     uint32_t number)
{
    proof->standing = standing;
    proof->balance = balance;
    proof->turn.number = proof->turn.place = number;
}

static void prove_by_reads(const struct case_file *file, const struct tg_claim *claim,
                           struct tg_proof *proof)
{
    struct cmc_receipt before, after;

    if (!find_read(file, claim->trace, &before)) {
        proof->flaw = "it has no receipt that the keys confirm";
        return;
    }
    uint32_t number = before.sealed.counters.transactions + 1;
    bool settled = claim->entry->outcome != TG_IN_DOUBT;

    if (settled && !find_read(file, claim->settling_trace, &after))
        proof->flaw = "the tap that settled it has no authenticated read of this card";
    else if (!settled || after.sealed.counters.transactions > number)
        conclude(proof, TG_PROOF_ABSENT, before.balance + claim->entry->autoload + proof->amount,
                 number);
    else if (after.sealed.counters.transactions == number && is_certified(file, &after))
        conclude(proof, TG_PROOF_VALID, after.balance, number);
    else
        proof->flaw = "the card's certificate in the tap that settled it is of another transaction";
}

static void read_terms(const struct case_file *file, const struct tg_entry *entry,
                       struct tg_proof *proof)
{
    const struct cmc_header *header = &file->evidence.terms.record.header;
    int64_t wall = tg_time_wall(entry->at.time);

    tg_hex_format(TG_SPAN(file->can), proof->card, sizeof proof->card);
    if (file->evidence.instruction == CMC_CARD_CREDIT)
        proof->kind = TG_KIND_CREDIT;
    else
        proof->kind = header->type == CMC_TYPE_REFUND ? TG_KIND_CANCEL : TG_KIND_DEBIT;
    proof->amount = header->amount;
    /* A clock that has never been set shows a time before the card's first. */
    proof->wall = header->seconds == 0 && wall < CMC_EPOCH ? wall : CMC_EPOCH + header->seconds;
    proof->names_terminal = true;
    proof->terminal = file->evidence.terms.trp;
    memcpy(proof->turn.chip, file->evidence.nonces.csn, sizeof proof->turn.chip);
}

void cmc_prove(const struct tg_issuing *site, const struct tg_claim *claim, struct tg_proof *proof)
{
    const struct tg_entry *entry = claim->entry;
    struct case_file file = { .site = site };
    struct tg_writer can = TG_WRITER(file.can);
    struct cmc_receipt state;

    if (!tg_hex_parse(entry->card, &can) ||
        !cmc_parse_evidence(tg_span_of(entry->evidence, entry->evidence_size), &file.evidence) ||
        file.evidence.instruction == CMC_CARD_ATOMIC_UPDATE) {
        proof->flaw = "it has no evidence of a debit or credit";
        return;
    }
    read_terms(&file, entry, proof);
    if (open_receipt(&file, entry, &state))
        conclude(proof, TG_PROOF_VALID, state.balance, state.sealed.counters.transactions);
    else
        prove_by_reads(&file, claim, proof);
}
