/* Runs the real tapgate program in the working directory, under $TEST_RUNNER if that is set. */
#ifndef TG_TESTS_SUPPORT_PROGRAM_H
#define TG_TESTS_SUPPORT_PROGRAM_H

#include <jansson.h>

#include "tests/support/scratch.h"

/* Its texts and JSON last until 16 more runs have been made. */
struct run {
    int status; /* 128 + N after signal N */
    const char *out;
    const char *err;
};

/* Stands for a space that stays inside its argument. */
#define INNER_SPACE "\x1F"

/* The arguments are split at each space; no shell is involved. Standard input is empty. */
struct run tapgate(const char *format, ...) TG_PRINTF(1);
struct run tapgate_fed(const char *input, const char *format, ...) TG_PRINTF(2);
/* With standard output going to that file. */
struct run tapgate_into(const char *path, const char *format, ...) TG_PRINTF(2);

/* Each shows the run's output if it fails, and gives the run back. */
#define assert_exit(run, status) check_exit((run), (status), __FILE__, __LINE__)
#define assert_done(run) assert_exit((run), 0)
struct run check_exit(struct run run, int status, const char *file, int line);

#define WORDS_MAX 128

/* Cuts `line` at each space and adds its words to the `count` that are there. Returns how many. */
size_t split_words(char *line, char **words, size_t count);

/* Writes the words that start tapgate, which last until the next call. Returns how many. */
size_t tapgate_words(char **words);

/* The `status` of a run, from what waitpid gave. */
int run_status(int waited);

size_t count_lines(const char *text);

/* That line of standard output, counted from 0. It lasts until 16 more have been parsed. */
json_t *json_line(struct run run, size_t index);
/* Each fails the test unless `object` has such a member. */
int64_t number_in(const json_t *object, const char *key);
const char *text_in(const json_t *object, const char *key);

/* A digest of the names and contents of all files below the working directory. */
const char *folder_digest(void);

#endif
