#include "issuer/scheme/cmc.h"

#include "issuer/scheme/cmc_card.h"
#include "issuer/scheme/cmc_keys.h"
#include "issuer/scheme/cmc_proof.h"
#include "issuer/scheme/cmc_sam.h"

/* The Master SAM comes first, since it loads the others. */
static const enum tg_role roles[] = {
    TG_ROLE_MASTER, TG_ROLE_PERSO, TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT,
};

const struct tg_issuer cmc_issuer = {
    .scheme = &cmc_scheme,
    .keys = &cmc_key_settings,
    .roles = roles,
    .role_count = TG_COUNT(roles),
    .issue_sam = cmc_issue_sam,
    .describe_sam = cmc_describe_sam,
    .sam_jobs = cmc_sam_jobs,
    .sam_job_count = CMC_SAM_JOBS,
    .check_order = cmc_check_order,
    .issue_card = cmc_issue_card,
    .prove = cmc_prove,
};
