/* What `reconcile` prints. */
#ifndef TG_FLEET_FINDINGS_H
#define TG_FLEET_FINDINGS_H

#include "fleet/db.h"
#include "fleet/trail.h"

struct fleet_findings {
    bool json;
    int64_t settled, in_doubt, refunds, clashes; /* printed so far */
};

/* Whatever there is to say of a visit that has been followed; mostly nothing. */
enum tg_status fleet_print_visit(struct fleet_findings *findings, const struct fleet_visit *visit,
                                 struct tg_error *error);

/* A row of tapgate.totals, followed by the same as JSON. */
enum tg_status fleet_print_total(const struct fleet_findings *findings, const PGresult *rows,
                                 int row, struct tg_error *error);

enum tg_status fleet_print_summary(const struct fleet_findings *findings, struct tg_error *error);

#endif
