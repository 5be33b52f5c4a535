#include "tests/support/program.h"

#include <fcntl.h>
#include <ftw.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/crypto.h"

enum {
    KEPT = 16,
    LINE_SIZE = 4096,
};

static const char *take_text(int file)
{
    static char *texts[2 * KEPT];
    static size_t used;
    char **slot = &texts[used++ % TG_COUNT(texts)];
    off_t size = lseek(file, 0, SEEK_END);

    assert_true(size >= 0);
    free(*slot);
    *slot = calloc(1, (size_t)size + 1);
    assert_non_null(*slot);
    assert_int_equal(pread(file, *slot, (size_t)size, 0), size);
    close(file);
    return *slot;
}

size_t split_words(char *line, char **words, size_t count)
{
    char *rest = NULL;

    for (char *word = strtok_r(line, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        assert_true(count < WORDS_MAX - 1);
        words[count++] = word;
        for (char *mark; (mark = strchr(word, INNER_SPACE[0]));)
            *mark = ' ';
    }
    return count;
}

size_t tapgate_words(char **words)
{
    static char program[] = TEST_BUILD "/tapgate";
    static char prefix[LINE_SIZE];
    const char *runner = getenv("TEST_RUNNER");

    snprintf(prefix, sizeof prefix, "%s", runner ? runner : "");
    size_t count = split_words(prefix, words, 0);

    words[count] = program;
    return count + 1;
}

int run_status(int waited)
{
    return WIFEXITED(waited) ? WEXITSTATUS(waited) : 128 + WTERMSIG(waited);
}

__attribute__((format(printf, 3, 0))) static struct run spawn(const char *input, const char *output,
                                                              const char *format, va_list arguments)
{
    char line[LINE_SIZE];
    char *words[WORDS_MAX] = { 0 };
    int streams[3];
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;

    vsnprintf(line, sizeof line, format, arguments);
    split_words(line, words, tapgate_words(words));
    posix_spawn_file_actions_init(&actions);
    for (int i = 0; i < 3; i++) {
        streams[i] = memfd_create("stream", MFD_CLOEXEC);
        posix_spawn_file_actions_adddup2(&actions, streams[i], i);
    }
    if (output)
        posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output, O_WRONLY | O_CREAT, 0600);
    assert_int_equal(pwrite(streams[0], input, strlen(input), 0), strlen(input));
    assert_int_equal(posix_spawnp(&child, words[0], &actions, NULL, words, environ), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    posix_spawn_file_actions_destroy(&actions);
    close(streams[0]);
    return (struct run){ run_status(status), take_text(streams[1]), take_text(streams[2]) };
}

struct run tapgate(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct run run = spawn("", NULL, format, arguments);

    va_end(arguments);
    return run;
}

struct run tapgate_fed(const char *input, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct run run = spawn(input, NULL, format, arguments);

    va_end(arguments);
    return run;
}

struct run tapgate_into(const char *path, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct run run = spawn("", path, format, arguments);

    va_end(arguments);
    return run;
}

struct run check_exit(struct run run, int status, const char *file, int line)
{
    if (run.status != status) {
        print_error("exit status %d, not %d\n%s%s", run.status, status, run.out, run.err);
        _fail(file, line);
    }
    return run;
}

size_t count_lines(const char *text)
{
    size_t count = 0;

    for (; *text; text++)
        count += *text == '\n';
    return count;
}

json_t *json_line(struct run run, size_t index)
{
    static json_t *kept[KEPT];
    static size_t used;
    json_t **slot = &kept[used++ % KEPT];
    const char *line = run.out;

    assert_true(index < count_lines(run.out));
    while (index-- > 0)
        line += strcspn(line, "\n") + 1;
    json_decref(*slot);
    *slot = json_loadb(line, strcspn(line, "\n"), JSON_REJECT_DUPLICATES, NULL);
    if (!json_is_object(*slot))
        fail_msg("not a JSON object: %s", line);
    return *slot;
}

int64_t number_in(const json_t *object, const char *key)
{
    if (!json_is_integer(json_object_get(object, key)))
        fail_msg("there is no number \"%s\"", key);
    return json_integer_value(json_object_get(object, key));
}

const char *text_in(const json_t *object, const char *key)
{
    if (!json_is_string(json_object_get(object, key)))
        fail_msg("there is no text \"%s\"", key);
    return json_string_value(json_object_get(object, key));
}

static uint8_t digest[TG_SHA256_SIZE];

static int add_to_digest(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    struct tg_span parts[] = { tg_span_of_text(path),
                               type == FTW_F ? read_file(path) : TG_NO_BYTES };
    uint8_t one[TG_SHA256_SIZE];

    (void)status;
    (void)walk;
    tg_sha256(parts, TG_COUNT(parts), one);
    for (size_t i = 0; i < sizeof one; i++)
        digest[i] ^= one[i]; /* in any order */
    return 0;
}

const char *folder_digest(void)
{
    memset(digest, 0, sizeof digest);
    assert_int_equal(nftw(".", add_to_digest, 8, FTW_PHYS), 0);
    return hex_of(TG_SPAN(digest));
}
