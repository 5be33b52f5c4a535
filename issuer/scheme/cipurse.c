#include "issuer/scheme/cipurse.h"

#include "core/scheme/cipurse_profile.h"
#include "issuer/scheme/cipurse_card.h"
#include "issuer/scheme/cipurse_keys.h"
#include "issuer/scheme/cipurse_proof.h"
#include "issuer/scheme/cipurse_sam_host.h"

/* The master SAM comes first, since it loads the others. */
static const enum tg_role roles[] = {
    TG_ROLE_MASTER, TG_ROLE_PERSO, TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT,
};

enum {
    OPERATIONAL = CIPURSE_SAM_OPERATIONAL,
    PERSONALISATION = CIPURSE_SAM_PERSONALISATION,
    AUTHENTICATE = CIPURSE_SAM_KEY_AUTHENTICATE,
    FOR_CARDS = CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED,
};

/*
 * A debit SAM has neither the credit key nor the admin key, so it makes no value. Only the master
 * SAM needs the keys' values: the others get them from it.
 */
static enum tg_status issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, struct tg_error *error)
{
    static const struct cipurse_keys unknown;
    const struct cipurse_keys *keys = site->keys ? site->keys : &unknown;
    const struct cipurse_profile *profile = site->profile;
    struct tg_span debit = tg_blob_bytes(&keys->debit);
    struct tg_span credit = tg_blob_bytes(&keys->credit);
    struct tg_span admin = tg_blob_bytes(&keys->admin);
    uint8_t use = AUTHENTICATE | (profile->read_session_key ? CIPURSE_SAM_KEY_SESSION_READABLE : 0);
    const struct cipurse_planned_key planned[] = {
        { CIPURSE_FOR_DEBIT, OPERATIONAL, CIPURSE_SITE_DEBIT, use, true, debit },
        { CIPURSE_FOR_CREDIT, OPERATIONAL, CIPURSE_SITE_CREDIT, use, true, credit },
        { CIPURSE_FOR_PRODUCT, OPERATIONAL, CIPURSE_SITE_ADMIN, use, true, admin },
        { CIPURSE_FOR_TERMINALS, CIPURSE_SAM_TRANSACTION, CIPURSE_SITE_SEAL,
          CIPURSE_SAM_KEY_PROTECT, true, tg_blob_bytes(&keys->transaction) },
        { CIPURSE_FOR_PERSO, PERSONALISATION, CIPURSE_SITE_DEBIT, FOR_CARDS, false, debit },
        { CIPURSE_FOR_PERSO, PERSONALISATION, CIPURSE_SITE_CREDIT, FOR_CARDS, false, credit },
        { CIPURSE_FOR_PERSO, PERSONALISATION, CIPURSE_SITE_ADMIN, FOR_CARDS, false, admin },
        { CIPURSE_FOR_PERSO, OPERATIONAL, CIPURSE_SITE_ADMIN, AUTHENTICATE, false, admin },
        { CIPURSE_FOR_PERSO, OPERATIONAL, CIPURSE_SITE_BLANK_CARD, AUTHENTICATE, false,
          tg_blob_bytes(&keys->card_transport) },
    };
    struct cipurse_sam_plan plan = {
        .scheme = &cipurse_scheme,
        .application = CIPURSE_SAM_TYPE_CIPURSE,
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
    const struct cipurse_profile *settings = profile;

    return cipurse_sam_describe(sam, settings->usage_warning, facts, error);
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *sam,
                              const char *argument, struct tg_error *error)
{
    const struct cipurse_keys *keys = site->keys;
    const struct cipurse_profile *profile = site->profile;

    (void)argument;
    if (tg_issuing_check_keys(site, error) != TG_OK)
        return error->status;
    return cipurse_sam_set_password(site, sam, tg_blob_bytes(&keys->sam_admin),
                                    tg_blob_bytes(&profile->password), error);
}

static const struct tg_sam_job sam_jobs[] = {
    { .name = "unblock", .help = CIPURSE_UNBLOCK_HELP, .run = unblock },
};

const struct tg_issuer cipurse_issuer = {
    .scheme = &cipurse_scheme,
    .keys = &cipurse_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = issue_sam,
    .describe_sam = describe_sam,
    .sam_jobs = sam_jobs,
    .sam_job_count = TG_COUNT(sam_jobs),
    .check_order = cipurse_check_order,
    .issue_card = cipurse_issue_card,
    .prove = cipurse_prove,
};
