/* The rules on an issued GemClub card: so many points for an amount paid. */
#ifndef TG_ISSUER_SCHEME_GEMCLUB_RULES_H
#define TG_ISSUER_SCHEME_GEMCLUB_RULES_H

#include "core/scheme/gemclub_wire.h"
#include "issuer/issuer.h"

struct gemclub_card_rule {
    uint8_t sfi; /* 1 to GEMCLUB_SFI_MAX */
    uint8_t version;
    struct gemclub_macro macros[GEMCLUB_MACROS_MAX]; /* all on GEMCLUB_SFI_POINTS */
    size_t macro_count;
};

struct gemclub_card_rules {
    struct gemclub_card_rule items[GEMCLUB_SFI_MAX];
    size_t count;
};

/*
 * A rule counts once the counter allows it, which is the last step of making it and the first of
 * deleting it. So one that was cut short does nothing, is not listed, and gives way to a new one.
 * Rules run under the award key. Both of these need the site's keys.
 */
enum tg_status gemclub_create_rule(const struct tg_issuing *site, struct tg_link *card,
                                   const struct gemclub_card_rule *rule, struct tg_error *error);
enum tg_status gemclub_delete_rule(const struct tg_issuing *site, struct tg_link *card, uint8_t sfi,
                                   struct tg_error *error);

/* Needs no key and changes nothing. */
enum tg_status gemclub_list_rules(struct tg_link *card, struct gemclub_card_rules *rules,
                                  struct tg_error *error);

#endif
