#include "issuer/scheme/pboc.h"

#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/ecard_sam.h"
#include "issuer/scheme/pboc_card.h"
#include "issuer/scheme/pboc_keys.h"
#include "issuer/scheme/pboc_proof.h"

static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };

const struct tg_issuer pboc_issuer = {
    .scheme = &pboc_scheme,
    .keys = &pboc_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = ecard_issue_sam,
    .describe_sam = ecard_describe_sam,
    .sam_jobs = ecard_sam_jobs,
    .sam_job_count = ECARD_SAM_JOB_COUNT,
    .check_order = pboc_check_order,
    .issue_card = pboc_issue_card,
    .erases_cards = true,
    .prove = pboc_prove,
};
