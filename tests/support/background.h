/* Programs that run beside a test. Each is killed when the test program ends, at the latest. */
#ifndef TG_TESTS_SUPPORT_BACKGROUND_H
#define TG_TESTS_SUPPORT_BACKGROUND_H

#include <sys/types.h>

#include "tests/support/program.h"

/* As scratch_test, and kills and reaps whatever the test left running. */
#define background_test(name) cmocka_unit_test_setup_teardown(name, enter_scratch, leave_background)

int leave_background(void **state);

/* It lasts, with its texts, until leave_background. */
struct background;

/* The arguments are split at each space. The first form runs tapgate, under any $TEST_RUNNER. */
struct background *tapgate_start(const char *format, ...) TG_PRINTF(1);
struct background *background_start(const char *format, ...) TG_PRINTF(1);

/* Starts `tapgate serve` with those arguments, and waits until it is ready. */
struct background *serve_start(const char *format, ...) TG_PRINTF(1);
/* Sends a control line, and waits for its "ok". */
void serve_control(struct background *server, const char *format, ...) TG_PRINTF(2);

/* Writes a line to its standard input. */
void background_tell(struct background *program, const char *format, ...) TG_PRINTF(2);
void background_end_input(struct background *program);

/*
 * Reads on to the next line of standard output that contains `part`, and returns it until the next
 * call. Fails the test, showing all output, if the program ends or 20 seconds pass first.
 */
const char *background_await(struct background *program, const char *part);
/* Waits likewise until standard error contains `part` anywhere. */
void background_await_error(struct background *program, const char *part);
/* Or contains it after the last `mark`. */
void background_await_error_after(struct background *program, const char *mark, const char *part);

pid_t background_pid(const struct background *program);
void background_signal(struct background *program, int signal);

/* Sends the signal, unless it is 0, and waits for the end. Gives all that the program printed. */
struct run background_stop(struct background *program, int signal);

#endif
