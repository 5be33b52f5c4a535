/* A blank javacard for each test, with a secure channel open to its issuer's domain. */
#ifndef TG_TESTS_CHIPOS_GP_FIXTURE_H
#define TG_TESTS_CHIPOS_GP_FIXTURE_H

#include "tests/support/gp_bench.h"

static struct gp_bench bench;

static int start(void **state)
{
    (void)state;
    gp_bench_start(&bench, TG_PROTOCOL_T1);
    return 0;
}

static int stop(void **state)
{
    (void)state;
    tg_link_close(bench.card);
    return 0;
}

#define assert_sw(sw, ...) assert_int_equal(gp_bench_send(&bench, __VA_ARGS__), sw)

#endif
