/* What the manual, the man pages and bash completion say of the programs. Use a scratch_test. */
#ifndef TG_TESTS_SUPPORT_MANUAL_H
#define TG_TESTS_SUPPORT_MANUAL_H

#include "tests/support/program.h"

/* One command of a page, cut into words. */
struct example {
    const char *page;
    size_t line;
    bool is_marked;    /* its fence says what it needs, as in "```sh needs=reader" */
    const char *input; /* what an `echo` pipes into it; or "" */
    char *words[WORDS_MAX];
    size_t count;
};

/* README.md, then each page of docs/. NULL past the last. */
const char *page_at(size_t index);

/* Visits the commands of a page's `sh` blocks and indented blocks, in order. */
void each_example(const char *page, void (*visit)(const struct example *example));

/* Standard output of a program, which must exit 0. `words` ends with NULL. */
const char *output_of(const char *const *words);

/* The text of man/NAME.scd with all that it includes, less scdoc's escapes. */
const char *man_page(const char *name);

/* What bash offers for the last word of `line`: each candidate between newlines. */
const char *completions(const char *program, const char *line);

/* Fails unless each command and option of the program's help is in its man page, and is offered. */
void assert_help_is_covered(const char *program);

#endif
