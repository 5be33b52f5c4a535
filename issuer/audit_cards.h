/* The audit's second half: following each card from row to row. For issuer/audit.c alone. */
#ifndef TG_ISSUER_AUDIT_CARDS_H
#define TG_ISSUER_AUDIT_CARDS_H

#include "issuer/audit.h"
#include "txnlog/sorter.h"

/* Counts and reports it, with that detail. */
void tg_audit_find(struct tg_audit *audit, struct tg_finding finding, const char *format, ...)
    TG_PRINTF(3);

/*
 * Notes a row that agrees with its proof. `journal` counts among the audit's, and `outlived` says
 * that later rows have been pruned from it.
 */
enum tg_status tg_audit_note(struct tg_sorter *notes, size_t journal, bool outlived,
                             const struct tg_entry *entry, const struct tg_proof *proof,
                             struct tg_error *error);

/* Finds the duplicates, gaps and jumps among all that was noted. */
enum tg_status tg_audit_follow(struct tg_audit *audit, struct tg_sorter *notes,
                               struct tg_error *error);

#endif
