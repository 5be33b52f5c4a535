#include "issuer/scheme/gemclub.h"

#include "core/scheme/gemclub_profile.h"
#include "issuer/scheme/ecard_host.h"
#include "issuer/scheme/ecard_sam.h"
#include "issuer/scheme/gemclub_card.h"
#include "issuer/scheme/gemclub_keys.h"
#include "issuer/scheme/gemclub_proof.h"

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

/* A debit SAM lacks the award key, and no SAM has the proof key or the administration key. */
static enum tg_status issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error)
{
    const struct gemclub_keys *keys = site->keys;
    uint8_t serves = ecard_type_named(type);

    if (!keys)
        return gemclub_fail_keyless(error);
    if (serves == 0) {
        tg_fail(error, TG_ERR_INPUT, "'%s' is not a type of E-card SAM", type);
        return tg_error_advise(error, "use debit, credit, product or combo");
    }
    const struct {
        uint8_t holder;
        uint8_t id;
        const struct tg_blob *value;
    } all[] = {
        { ECARD_SERVES_DEBIT, GEMCLUB_KEY_REDEEM, &keys->redeem },
        { ECARD_SERVES_CREDIT, GEMCLUB_KEY_AWARD, &keys->award },
        { ECARD_SERVES_PRODUCT, GEMCLUB_KEY_PRODUCT, &keys->product },
    };
    struct ecard_loaded_key chosen[TG_COUNT(all)];
    struct ecard_plan plan = {
        .type = GEMCLUB_SAM_FAMILY | serves,
        .admin = { tg_blob_bytes(&keys->sam_transport), tg_blob_bytes(&keys->sam_master),
                   tg_blob_bytes(&keys->sam_maintenance) },
        .keys = chosen,
    };

    for (size_t i = 0; i < TG_COUNT(all); i++)
        if (serves & all[i].holder)
            chosen[plan.key_count++] = (struct ecard_loaded_key){ GEMCLUB_SAM_USAGE, all[i].id,
                                                                  tg_blob_bytes(all[i].value) };
    return ecard_host_issue(site, sam, &plan, error);
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *sam,
                              const char *argument, struct tg_error *error)
{
    const struct gemclub_keys *keys = site->keys;

    (void)argument;
    if (!keys)
        return gemclub_fail_keyless(error);
    return ecard_host_unblock(site, sam, tg_blob_bytes(&keys->sam_maintenance), error);
}

static const struct tg_sam_job sam_jobs[] = {
    { .name = "unblock",
      .help = "Unlock a SAM that wrong MACs from cards have locked",
      .run = unblock },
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
