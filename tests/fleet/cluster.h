/* A throwaway PostgreSQL cluster, on a Unix socket in a private folder and nothing else. */
#ifndef TG_TESTS_FLEET_CLUSTER_H
#define TG_TESTS_FLEET_CLUSTER_H

#include "tests/support/background.h"

/*
 * The group's setup and teardown. Every PG* variable is replaced, so that libpq, here and in the
 * programs that a test starts, finds this cluster alone, as the user "admin".
 */
int cluster_create(void **state);
int cluster_destroy(void **state);

/* As background_test, with a fresh database in which `setup` has been run. */
#define fleet_test(name) cmocka_unit_test_setup_teardown(name, enter_fleet, leave_background)
int enter_fleet(void **state);

/* Kills the server and each of its processes without warning; starts it and waits for it. */
void cluster_kill(void);
void cluster_start(void);

/* The folder of PostgreSQL's programs: $PG_BINDIR, or the newest that Debian has installed. */
const char *cluster_programs(void);

/* Runs tapgate-fleet. The arguments are split at each space; "--db user=ROLE" changes the role. */
struct run fleet(const char *format, ...) TG_PRINTF(1);
struct background *fleet_start(const char *format, ...) TG_PRINTF(1);

/*
 * The rows of the last statement, with "|" between values and "\n" between rows, until the next
 * call. The first fails the test on an error; the second gives "ERROR: " and the message.
 */
const char *sql(const char *format, ...) TG_PRINTF(1);
const char *sql_as(const char *role, const char *format, ...) TG_PRINTF(2);

#endif
