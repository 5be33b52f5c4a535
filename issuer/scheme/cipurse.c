#include "issuer/scheme/cipurse.h"

#include "core/scheme/cipurse_profile.h"
#include "issuer/scheme/cipurse_card.h"
#include "issuer/scheme/cipurse_keys.h"
#include "issuer/scheme/cipurse_proof.h"
#include "issuer/scheme/cipurse_sam.h"

/* The master SAM comes first, since it loads the others. */
static const enum tg_role roles[] = {
    TG_ROLE_MASTER, TG_ROLE_PERSO, TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT,
};

const struct tg_issuer cipurse_issuer = {
    .scheme = &cipurse_scheme,
    .keys = &cipurse_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = cipurse_issue_sam,
    .describe_sam = cipurse_describe_sam,
    .sam_jobs = cipurse_sam_jobs,
    .sam_job_count = CIPURSE_SAM_JOB_COUNT,
    .check_order = cipurse_check_order,
    .issue_card = cipurse_issue_card,
    .prove = cipurse_prove,
};
