/* Issuing a CIPURSE SAM with a site's CIPURSE keys. See struct tg_issuer. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_SAM_H
#define TG_ISSUER_SCHEME_CIPURSE_SAM_H

#include "issuer/issuer.h"

/*
 * `type` is master, which takes its keys from the site's struct cipurse_keys; or backup, perso,
 * debit, credit, product or combo, which take theirs from the site's master SAM. A site therefore
 * issues TG_ROLE_MASTER first.
 */
enum tg_status cipurse_issue_sam(const struct tg_issuing *site, struct tg_link *sam,
                                 const char *type, struct tg_error *error);

enum tg_status cipurse_describe_sam(const void *profile, struct tg_link *sam,
                                    struct tg_facts *facts, struct tg_error *error);

#define CIPURSE_SAM_JOB_COUNT 1

extern const struct tg_sam_job cipurse_sam_jobs[CIPURSE_SAM_JOB_COUNT];

#endif
