#include "issuer/scheme/nrg.h"

#include <string.h>

#include "core/hex.h"
#include "core/scheme/cipurse_seal.h"
#include "core/scheme/nrg_channel.h"
#include "core/scheme/nrg_profile.h"
#include "core/scheme/nrg_purse.h"
#include "issuer/proof.h"
#include "issuer/scheme/cipurse_sam_host.h"
#include "issuer/scheme/nrg_card.h"
#include "issuer/scheme/nrg_keys.h"

static struct cipurse_planned_key token(unsigned holders, enum nrg_key id,
                                        const struct tg_blob *master)
{
    return (struct cipurse_planned_key){ holders,      CIPURSE_SAM_OPERATIONAL_TOKENS,
                                         (uint16_t)id, CIPURSE_SAM_KEY_AUTHENTICATE,
                                         false,        tg_blob_bytes(master) };
}

static enum tg_status issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error)
{
    const struct nrg_profile *profile = site->profile;
    const struct nrg_keys *keys = site->keys;
    const struct cipurse_planned_key planned[] = {
        token(CIPURSE_FOR_TERMINALS, NRG_KEY_DEBIT, &keys->debit),
        token(CIPURSE_FOR_CREDIT, NRG_KEY_CREDIT, &keys->credit),
        token(CIPURSE_FOR_PRODUCT, NRG_KEY_PRODUCT, &keys->product),
        { CIPURSE_FOR_TERMINALS, CIPURSE_SAM_TRANSACTION, NRG_SEAL_KEY_ID, CIPURSE_SAM_KEY_PROTECT,
          true, tg_blob_bytes(&keys->transaction) },
    };
    const struct cipurse_sam_plan plan = {
        .scheme = &nrg_scheme,
        .application = CIPURSE_SAM_TYPE_NRG,
        .direct = true,
        .transport = tg_blob_bytes(&keys->sam_transport),
        .admin = tg_blob_bytes(&keys->sam_admin),
        .password = tg_blob_bytes(&profile->password),
        .usage_limit = profile->usage_limit,
        .usage_warning = profile->usage_warning,
        .keys = planned,
        .key_count = TG_COUNT(planned),
    };

    return cipurse_sam_issue(site, sam, type, &plan, error);
}

static enum tg_status describe_sam(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                   struct tg_error *error)
{
    return cipurse_sam_describe(sam, ((const struct nrg_profile *)profile)->usage_warning, facts,
                                error);
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *sam,
                              const char *argument, struct tg_error *error)
{
    const struct nrg_keys *keys = site->keys;
    const struct nrg_profile *profile = site->profile;

    (void)argument;
    return cipurse_sam_set_password(site, sam, keys ? tg_blob_bytes(&keys->sam_admin) : TG_NO_BYTES,
                                    tg_blob_bytes(&profile->password), error);
}

static const struct tg_sam_job jobs[] = {
    { .name = "unblock",
      .help = "Give a SAM the site's password, and all its tries",
      .run = unblock },
};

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

static void prove(const struct tg_issuing *site, const struct tg_claim *claim,
                  struct tg_proof *proof)
{
    const struct nrg_keys *keys = site->keys;
    const struct tg_entry *entry = claim->entry;
    struct tg_span sealed = tg_span_of(entry->evidence, entry->evidence_size);
    struct nrg_evidence evidence;

    if (!nrg_get_evidence(sealed, &evidence) || !read_terms(&evidence, proof))
        proof->flaw = "it has no evidence of a charge, top-up or cancel";
    else if (cipurse_seal_is_genuine(keys->transaction.bytes, sealed,
                                     tg_span_of(entry->receipt, entry->receipt_size), NULL))
        proof->standing = TG_PROOF_VALID;
    else if (entry->outcome == TG_IN_DOUBT)
        proof->standing = TG_PROOF_ABSENT;
    else
        proof->flaw = "its receipt is not the seal that the keys give";
}

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

const struct tg_issuer nrg_issuer = {
    .scheme = &nrg_scheme,
    .keys = &nrg_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = issue_sam,
    .describe_sam = describe_sam,
    .sam_jobs = jobs,
    .sam_job_count = TG_COUNT(jobs),
    .check_order = nrg_check_order,
    .issue_card = nrg_issue_card,
    .prove = prove,
};
