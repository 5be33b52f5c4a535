/* cmocka, and the assertions that tests of bytes and chips share. */
#ifndef TG_TESTS_SUPPORT_CHECK_H
#define TG_TESTS_SUPPORT_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/link.h"

/* Declares a test that needs no fixture. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* Bytes from hex. They last until 64 more have been made. */
struct tg_span hex(const char *format, ...) TG_PRINTF(1);

/* Hex from bytes, lasting as long. */
const char *hex_of(struct tg_span bytes);

#define assert_bytes(actual, expected) assert_string_equal(hex_of(actual), hex_of(hex(expected)))

/* Fails with the error's own message. */
#define assert_ok(call, error) check_ok((call), (error), __FILE__, __LINE__)
void check_ok(enum tg_status status, const struct tg_error *error, const char *file, int line);

#define assert_contains(text, part) check_contains((text), (part), __FILE__, __LINE__)
void check_contains(const char *text, const char *part, const char *file, int line);

/* Sends a command written in hex through tg_link_exchange, which must work. */
struct tg_answer ask(struct tg_link *link, const char *format, ...) TG_PRINTF(2);

/* The same through tg_link_transmit, so 61xx and 6Cxx come back as they are. */
struct tg_answer ask_raw(struct tg_link *link, const char *command);

/* The answer is 9000, with the data that `expected` has in hex. */
#define assert_data(answer, expected) check_data((answer), (expected), __FILE__, __LINE__)
void check_data(struct tg_answer answer, const char *expected, const char *file, int line);

/*
 * The step for a loop through very many like cases: 1, or $TEST_STRIDE, which is set under
 * emulation. A table whose cases each prove something of their own takes no stride.
 */
unsigned test_stride(void);

/* Skips the test if $TEST_RUNNER is qemu, also in CI. `reason` says what cannot work there. */
void skip_if_emulated(const char *reason);

/* The path of a file of the outside test data. Skips the test if it is not there. */
const char *outside_data(const char *name);

#endif
