/*
 * All targets in one libFuzzer program. $FUZZ_TARGET names the one to run; without it they are
 * listed, each with its number of brief runs. Seeds are written to the folder $FUZZ_SEEDS, if set.
 * Targets work in a scratch folder, so paths that are given to the program must be absolute.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/file.h"
#include "tests/fuzz/target.h"
#include "tests/support/scratch.h"

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* libFuzzer's entry points carry no context. */
static struct fuzz_target chosen;
static void *chosen_state;
static unsigned seed_count;

void fuzz_offer(struct fuzz_target target, const char *name_format, ...)
{
    const char *wanted = getenv("FUZZ_TARGET");
    va_list arguments;

    va_start(arguments, name_format);
    vsnprintf(target.name, sizeof target.name, name_format, arguments);
    va_end(arguments);
    if (!wanted)
        printf("%s %u\n", target.name, target.brief_runs);
    else if (strcmp(wanted, target.name) == 0)
        chosen = target;
}

void fuzz_seed(struct tg_span input)
{
    const char *folder = getenv("FUZZ_SEEDS");
    char path[PATH_MAX];

    if (!folder)
        return;
    snprintf(path, sizeof path, "%s/%04u", folder, seed_count++);
    write_file(path, input);
}

void fuzz_fail(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fputs("broken: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}

void *fuzz_allocate(size_t size)
{
    void *memory = calloc(1, size);

    REQUIRE(memory);
    return memory;
}

struct tg_span fuzz_get_piece(struct tg_reader *in)
{
    size_t size = tg_get_u8(in);

    return tg_get_span(in, size < in->rest.size ? size : in->rest.size);
}

void fuzz_put_piece(struct tg_writer *out, struct tg_span piece)
{
    REQUIRE(piece.size <= UINT8_MAX);
    tg_put_u8(out, (uint8_t)piece.size);
    tg_put_span(out, piece);
}

static void remove_scratch(void)
{
    leave_scratch(NULL);
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    const char *wanted = getenv("FUZZ_TARGET");

    (void)argc, (void)argv;
    fuzz_offer_chips();
    fuzz_offer_terminals();
    fuzz_offer_replays();
    fuzz_offer_parsers();
    fuzz_offer_readers();
    if (!wanted)
        exit(EXIT_SUCCESS);
    if (!chosen.run) {
        fprintf(stderr, "there is no target %s; unset FUZZ_TARGET to list them\n", wanted);
        exit(EXIT_FAILURE);
    }
    REQUIRE(enter_scratch(NULL) == 0 && atexit(remove_scratch) == 0);
    chosen_state = chosen.start(chosen.subject);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    chosen.run(chosen_state, tg_span_of(data, size));
    return 0;
}
