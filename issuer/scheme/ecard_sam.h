/* Issuing and maintaining an E-card SAM with a site's PBOC keys. See struct tg_issuer. */
#ifndef TG_ISSUER_SCHEME_ECARD_SAM_H
#define TG_ISSUER_SCHEME_ECARD_SAM_H

#include "issuer/issuer.h"

/* `type` is debit, credit, product or combo. The site's keys are a struct pboc_keys. */
enum tg_status ecard_issue_sam(const struct tg_issuing *site, struct tg_link *sam, const char *type,
                               struct tg_error *error);

enum tg_status ecard_describe_sam(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                  struct tg_error *error);

#define ECARD_SAM_JOB_COUNT 1

extern const struct tg_sam_job ecard_sam_jobs[ECARD_SAM_JOB_COUNT];

#endif
