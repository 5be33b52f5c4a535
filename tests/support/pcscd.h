/*
 * The stock pcscd and libccid, in namespaces where /run is a folder of the test's and there is no
 * USB. This process and the programs it starts reach that pcscd, and never the machine's own.
 */
#ifndef TG_TESTS_SUPPORT_PCSCD_H
#define TG_TESTS_SUPPORT_PCSCD_H

#include "tests/support/background.h"

/* A background_test that may use the rest of this file. Its pcscd ends with it. */
#define pcscd_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_pcscd)

int leave_pcscd(void **state);

/*
 * Gives the next pcscd a SEC1210 at `path`, in the working directory, which must be served by the
 * time it starts. The first reader's slots are "NAME 00 00" and "NAME 00 01".
 */
void pcscd_add_reader(const char *name, const char *path);

/*
 * Returns once it serves clients; its log is pcscd.log. Without pcscd or namespaces the test is
 * skipped, or fails if the environment has CI=true.
 */
void pcscd_start(void);

/* With SIGKILL. It can then be started again. */
void pcscd_kill(void);

/* Waits until pcscd has noticed that the reader of that full name holds a chip, or none. */
void pcscd_await(const char *reader, bool chip);

#endif
