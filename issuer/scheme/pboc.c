#include "issuer/scheme/pboc.h"

#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/ecard_host.h"
#include "issuer/scheme/ecard_state.h"
#include "issuer/scheme/pboc_card.h"
#include "issuer/scheme/pboc_keys.h"
#include "issuer/scheme/pboc_order.h"
#include "issuer/scheme/pboc_proof.h"

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

/* A debit SAM has neither the load key nor the TAC key, so it makes no value and no receipt. */
static enum tg_status issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error)
{
    const struct pboc_keys *keys = site->keys;
    const struct pboc_profile *profile = site->profile;

    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    const struct ecard_planned_key planned[] = {
        { ECARD_SERVES_DEBIT, ECARD_USAGE_PURCHASE, ECARD_KEY_VERSION,
          tg_blob_bytes(&keys->purchase) },
        { ECARD_SERVES_DEBIT, ECARD_USAGE_IDENTIFY, ECARD_KEY_VERSION,
          tg_blob_bytes(&keys->identify) },
        { ECARD_SERVES_CREDIT, ECARD_USAGE_LOAD, ECARD_KEY_VERSION, tg_blob_bytes(&keys->load) },
        { ECARD_SERVES_CREDIT, ECARD_USAGE_TAC, ECARD_KEY_VERSION, tg_blob_bytes(&keys->tac) },
        { ECARD_SERVES_PRODUCT, ECARD_USAGE_MAINTENANCE, ECARD_KEY_VERSION,
          tg_blob_bytes(&keys->maintenance) },
    };
    const struct ecard_plan plan = {
        .issuer = tg_blob_bytes(&profile->issuer),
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
    const struct pboc_keys *keys = site->keys;

    (void)argument;
    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    return ecard_host_unblock(site, sam, tg_blob_bytes(&keys->sam_maintenance), error);
}

static const struct tg_sam_job sam_jobs[] = {
    { .name = "unblock", .help = ECARD_UNBLOCK_HELP, .run = unblock },
};

const struct tg_issuer pboc_issuer = {
    .scheme = &pboc_scheme,
    .keys = &pboc_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = issue_sam,
    .describe_sam = ecard_describe_sam,
    .sam_jobs = sam_jobs,
    .sam_job_count = TG_COUNT(sam_jobs),
    .check_order = pboc_check_order,
    .issue_card = pboc_issue_card,
    .erases_cards = true,
    .prove = pboc_prove,
};
