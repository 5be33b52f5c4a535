/* A fixture: a CMC site, its gate, and a card that holds 10.00 by the gate's first transaction. */
#ifndef TG_TESTS_SUPPORT_CMC_GATE_H
#define TG_TESTS_SUPPORT_CMC_GATE_H

#include "tests/support/cmc_site.h"
#include "tests/support/gate.h"

struct cmc_gate {
    struct cmc_site *site;
    struct gate *gate;
    struct tg_link *card;
    /* Made by cmc_gate_other. */
    struct gate *other;
    struct tg_link *other_sam;
};

/* Declares a test that gets `site`, `gate` and `card`. */
#define GATE_TEST(name)                                                                            \
    static void name##_body(struct cmc_gate *, struct gate *, struct tg_link *);                   \
    static void name(void **state)                                                                 \
    {                                                                                              \
        struct cmc_gate *fixture = *state;                                                         \
        name##_body(fixture, fixture->gate, fixture->card);                                        \
        cmc_gate_finish(fixture);                                                                  \
    }                                                                                              \
    static void name##_body(struct cmc_gate *fixture __attribute__((unused)), struct gate *gate,   \
                            struct tg_link *card __attribute__((unused)))

#define gate_test(name) cmocka_unit_test_setup_teardown(name, cmc_gate_t1, leave_scratch)
#define gate_test_t0(name) cmocka_unit_test_setup_teardown(name, cmc_gate_t0, leave_scratch)

int cmc_gate_t1(void **state);
int cmc_gate_t0(void **state);
void cmc_gate_finish(struct cmc_gate *fixture);

/* A second gate, terminal 2, with a combo SAM and a journal of its own. */
struct gate *cmc_gate_other(struct cmc_gate *fixture);

#endif
