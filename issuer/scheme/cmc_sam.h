/* Issuing, describing and maintaining CMC SAMs. */
#ifndef TG_ISSUER_SCHEME_CMC_SAM_H
#define TG_ISSUER_SCHEME_CMC_SAM_H

#include "issuer/issuer.h"

enum tg_status cmc_issue_sam(const struct tg_issuing *site, struct tg_link *link, const char *type,
                             struct tg_error *error);
enum tg_status cmc_describe_sam(const void *profile, struct tg_link *link, struct tg_facts *facts,
                                struct tg_error *error);

#define CMC_SAM_JOBS 5

extern const struct tg_sam_job cmc_sam_jobs[CMC_SAM_JOBS];

#endif
