/* What the demo does with a card once it is issued. */
#ifndef TG_CLI_DEMO_SCENES_H
#define TG_CLI_DEMO_SCENES_H

#include "cardside/field.h"
#include "core/scheme.h"
#include "txnlog/entry.h"

struct cli_scene {
    int64_t wait; /* seconds since the scene before */
    const char *caption;
    enum tg_kind kind;
    enum tg_outcome outcome; /* this and the next three say how it must end */
    enum tg_reason reason;
    uint8_t settles; /* how many doubts */
    bool pays;       /* the fare, or a debit's amount */
    bool torn;       /* the card leaves as it pays */
    enum tg_loss loss;
    int64_t amount; /* of a credit or debit: minor units, or points */
};

struct cli_scenes {
    const struct cli_scene *items;
    size_t count;
};

struct cli_scenes cli_scenes_of(const struct tg_scheme *scheme);

#endif
