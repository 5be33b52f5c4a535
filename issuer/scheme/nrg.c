#include "issuer/scheme/nrg.h"

#include "core/scheme/nrg_channel.h"
#include "core/scheme/nrg_profile.h"
#include "issuer/scheme/cipurse_sam_host.h"
#include "issuer/scheme/nrg_card.h"
#include "issuer/scheme/nrg_keys.h"
#include "issuer/scheme/nrg_proof.h"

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

    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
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
    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    return cipurse_sam_set_password(site, sam, tg_blob_bytes(&keys->sam_admin),
                                    tg_blob_bytes(&profile->password), error);
}

static const struct tg_sam_job sam_jobs[] = {
    { .name = "unblock", .help = CIPURSE_UNBLOCK_HELP, .run = unblock },
};

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

const struct tg_issuer nrg_issuer = {
    .scheme = &nrg_scheme,
    .keys = &nrg_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = issue_sam,
    .describe_sam = describe_sam,
    .sam_jobs = sam_jobs,
    .sam_job_count = TG_COUNT(sam_jobs),
    .check_order = nrg_check_order,
    .issue_card = nrg_issue_card,
    .prove = nrg_prove,
};
