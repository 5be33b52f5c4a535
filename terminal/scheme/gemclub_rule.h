/* Reading a loyalty rule from a GemClub card, which needs no key. */
#ifndef TG_TERMINAL_SCHEME_GEMCLUB_RULE_H
#define TG_TERMINAL_SCHEME_GEMCLUB_RULE_H

#include "core/link.h"
#include "core/scheme/gemclub_wire.h"

struct gemclub_rule {
    uint8_t version;
    struct gemclub_macro macros[GEMCLUB_MACROS_MAX];
    size_t count; /* 0 if the card has no such rule */
};

enum tg_status gemclub_rule_read(struct tg_link *card, uint8_t sfi, struct gemclub_rule *rule,
                                 struct tg_error *error);

#endif
