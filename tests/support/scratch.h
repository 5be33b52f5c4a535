/* A fresh working directory for each test that touches files. */
#ifndef TG_TESTS_SUPPORT_SCRATCH_H
#define TG_TESTS_SUPPORT_SCRATCH_H

#include "tests/support/check.h"

/* Runs a test inside a new empty directory, which is removed afterwards. */
#define scratch_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_scratch)

/* Where a scratch test and its programs look for pcscd, so that none finds the machine's own. */
#define PCSCD_SOCKET "pcscd-run/pcscd/pcscd.comm"

/* Where libnfc looks for its default reader: `serve --pn532 NFC_PORT` provides it. */
#define NFC_PORT "pn532"
#define NFC_CONNSTRING "pn532_uart:" NFC_PORT

int enter_scratch(void **state);
int leave_scratch(void **state);

void write_file(const char *path, struct tg_span content);
void write_text(const char *path, const char *text);

/* The content, followed by a NUL. It lasts until the test ends. */
struct tg_span read_file(const char *path);
const char *read_text(const char *path);

#endif
