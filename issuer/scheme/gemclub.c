#include "issuer/scheme/gemclub.h"

#include "core/scheme/gemclub_profile.h"
#include "issuer/scheme/ecard_host.h"
#include "issuer/scheme/ecard_state.h"
#include "issuer/scheme/gemclub_card.h"
#include "issuer/scheme/gemclub_keys.h"
#include "issuer/scheme/gemclub_proof.h"

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

/* A debit SAM lacks the award key, and no SAM has the proof key or the administration key. */
static enum tg_status issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error)
{
    const struct gemclub_keys *keys = site->keys;

    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    const struct ecard_planned_key planned[] = {
        { ECARD_SERVES_DEBIT, GEMCLUB_SAM_USAGE, GEMCLUB_KEY_REDEEM, tg_blob_bytes(&keys->redeem) },
        { ECARD_SERVES_CREDIT, GEMCLUB_SAM_USAGE, GEMCLUB_KEY_AWARD, tg_blob_bytes(&keys->award) },
        { ECARD_SERVES_PRODUCT, GEMCLUB_SAM_USAGE, GEMCLUB_KEY_PRODUCT,
          tg_blob_bytes(&keys->product) },
    };
    const struct ecard_plan plan = {
        .family = GEMCLUB_SAM_FAMILY,
        .admin = { tg_blob_bytes(&keys->sam_transport), tg_blob_bytes(&keys->sam_master),
                   tg_blob_bytes(&keys->sam_maintenance) },
        .keys = planned,
        .key_count = TG_COUNT(planned),
    };

    return ecard_host_issue(site, sam, type, &plan, error);
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *sam,
                              const char *argument, struct tg_error *error)
{
    const struct gemclub_keys *keys = site->keys;

    (void)argument;
    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    return ecard_host_unblock(site, sam, tg_blob_bytes(&keys->sam_maintenance), error);
}

static const struct tg_sam_job sam_jobs[] = {
    { .name = "unblock", .help = ECARD_UNBLOCK_HELP, .run = unblock },
};

const struct tg_issuer gemclub_issuer = {
    .scheme = &gemclub_scheme,
    .keys = &gemclub_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = issue_sam,
    .describe_sam = ecard_describe_sam,
    .sam_jobs = sam_jobs,
    .sam_job_count = TG_COUNT(sam_jobs),
    .check_order = gemclub_check_order,
    .issue_card = gemclub_issue_card,
    .prove = gemclub_prove,
};
