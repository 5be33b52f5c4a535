/* One virtual SEC1210, served by a thread of the test's, so that a test can wait on pcscd. */
#ifndef TG_TESTS_SUPPORT_THREADED_READER_H
#define TG_TESTS_SUPPORT_THREADED_READER_H

#include "core/link.h"

/* `path` becomes its port. The chip stays the caller's. */
void threaded_reader_plug_in(const char *path, struct tg_link *chip);
/* Does nothing if it is not plugged in. */
void threaded_reader_unplug(void);

void threaded_reader_present(struct tg_link *chip);
void threaded_reader_withdraw(struct tg_link *chip);

void threaded_reader_fault(const char *name);
/* The next transfer succeeds with no data, not even a status word. */
void threaded_reader_answer_nothing(void);

/* A byte of a virtual chip's memory, read between the reader's steps. */
uint8_t threaded_reader_peek(struct tg_link *chip, size_t offset);

#endif
