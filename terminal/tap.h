/*
 * The tap engine, which runs every transaction of every scheme:
 *
 *     detect -> read -> settle old doubts -> decide -> JOURNAL INTENT -> commit on card
 *            -> SAM verifies -> JOURNAL OUTCOME
 *
 * It allocates nothing and reaches the world through its ports alone. A terminal connects them to
 * chips and a journal, and replay connects them to a trace.
 */
#ifndef TG_TERMINAL_TAP_H
#define TG_TERMINAL_TAP_H

#include "core/refusals.h"
#include "terminal/decide.h"

#define TG_SAM_FACTS_MAX 32

/* What a SAM carries from one tap to the next. */
struct tg_sam_state {
    bool ready;
    bool counts_uses;
    int64_t uses_left;
    int64_t warn_at;
    /* The scheme's own, from readying or priming the SAM. The journal gets it, so no secret. */
    uint8_t facts[TG_SAM_FACTS_MAX];
    size_t facts_size;
};

struct tg_sam {
    struct tg_link *link;
    enum tg_role role;
    struct tg_sam_state state;
};

struct tg_tap;

/*
 * A step that uses a PIN or a key, and so cannot be run again from the journal. Its reason and what
 * it writes to `known`, at most TG_EVIDENCE_MAX bytes, become inputs of the tap; its exchanges are
 * asides. It must leave nothing else behind that the tap depends on. `refusals` may be NULL.
 */
typedef enum tg_reason tg_secret_step(struct tg_tap *tap, const struct tg_refusals *refusals,
                                      struct tg_writer *known);

/* The first member of its owner's structure. */
struct tg_ports {
    struct tg_link *card;
    /* The exchanges that follow belong to this scheme. */
    void (*enter)(struct tg_ports *ports, const struct tg_scheme *scheme);
    /* A SAM that is ready for a transaction. */
    enum tg_status (*sam)(struct tg_ports *ports, const struct tg_site_scheme *scheme,
                          enum tg_role role, struct tg_sam **sam, struct tg_error *error);
    /* What is unfinished with the card that `entry` names, including the seq `wanted`, if any. */
    enum tg_status (*recall)(struct tg_ports *ports, const struct tg_entry *entry, int64_t wanted,
                             struct tg_past *past, struct tg_error *error);
    /* Durable on return. */
    enum tg_status (*journal)(struct tg_ports *ports, const struct tg_entry *entries, size_t count,
                              struct tg_error *error);
    enum tg_reason (*secretly)(struct tg_ports *ports, tg_secret_step *step, struct tg_tap *tap,
                               struct tg_writer *known);
};

#define TG_WORK_SIZE 2048

struct tg_tap {
    /* Given. */
    struct tg_ports *ports;
    const struct tg_rules *rules;
    struct tg_tap_start start;
    void *work; /* TG_WORK_SIZE allocated bytes, zeroed for each driver that is tried */
    struct tg_result *result;

    /* Learnt on the way; zero at first. */
    const struct tg_site_scheme *scheme;
    struct tg_sam *sam;
    struct tg_card card;
    struct tg_past past;
    struct tg_plan plan;
    enum tg_status fault; /* a port failed */
};

/* See tg_terminal_run. */
enum tg_status tg_tap_run(struct tg_tap *tap, struct tg_error *error);

#endif
