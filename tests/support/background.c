#include "tests/support/background.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/clock.h"

enum {
    LINE_SIZE = 4096,
    PATIENCE_US = 20000000,
};

/* A file in memory, so that a program never waits for the test to read. */
struct stream {
    int file;
    char *text;
    size_t size;
};

struct background {
    struct background *next;
    pid_t pid;
    bool has_ended;
    int status;
    int input;
    struct stream out, err;
    size_t seen; /* of `out` */
    char line[LINE_SIZE];
};

static struct background *started;

static void become(char **words, int input, const struct background *program)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGPIPE, SIG_DFL);
    dup2(input, STDIN_FILENO);
    dup2(program->out.file, STDOUT_FILENO);
    dup2(program->err.file, STDERR_FILENO);
    if (words[0])
        execvp(words[0], words);
    perror(words[0]);
    _exit(127);
}

/* `verb` is a word to put before the arguments, or NULL. */
__attribute__((format(printf, 3, 0))) static struct background *
start(bool is_tapgate, char *verb, const char *format, va_list arguments)
{
    struct background *program = calloc(1, sizeof *program);
    char line[LINE_SIZE];
    char *words[WORDS_MAX] = { 0 };
    int input[2];

    assert_non_null(program);
    vsnprintf(line, sizeof line, format, arguments);
    size_t count = is_tapgate ? tapgate_words(words) : 0;

    if (verb)
        words[count++] = verb;
    split_words(line, words, count);
    assert_int_equal(pipe2(input, O_CLOEXEC), 0);
    signal(SIGPIPE, SIG_IGN);
    program->input = input[1];
    program->out.file = memfd_create("out", MFD_CLOEXEC);
    program->err.file = memfd_create("err", MFD_CLOEXEC);
    program->pid = fork();
    if (program->pid == 0)
        become(words, input[0], program);
    close(input[0]);
    program->has_ended = program->pid < 0;
    program->next = started;
    started = program;
    assert_false(program->has_ended);
    return program;
}

struct background *tapgate_start(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct background *program = start(true, NULL, format, arguments);

    va_end(arguments);
    return program;
}

struct background *background_start(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct background *program = start(false, NULL, format, arguments);

    va_end(arguments);
    return program;
}

struct background *serve_start(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct background *server = start(true, (char[]){ "serve" }, format, arguments);

    va_end(arguments);
    background_await(server, "ready");
    return server;
}

__attribute__((format(printf, 2, 0))) static void tell(const struct background *program,
                                                       const char *format, va_list arguments)
{
    assert_true(vdprintf(program->input, format, arguments) >= 0);
    assert_int_equal(write(program->input, "\n", 1), 1);
}

void background_tell(struct background *program, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    tell(program, format, arguments);
    va_end(arguments);
}

void serve_control(struct background *server, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    tell(server, format, arguments);
    va_end(arguments);
    assert_contains(background_await(server, ": "), "ok: ");
}

void background_end_input(struct background *program)
{
    if (program->input >= 0)
        close(program->input);
    program->input = -1;
}

static void catch_up(struct stream *stream)
{
    struct stat file;

    assert_int_equal(fstat(stream->file, &file), 0);
    size_t more = (size_t)file.st_size - stream->size;

    if (stream->text && more == 0)
        return;
    char *text = realloc(stream->text, stream->size + more + 1);

    assert_non_null(text);
    stream->text = text;
    assert_int_equal(pread(stream->file, text + stream->size, more, (off_t)stream->size), more);
    stream->size += more;
    text[stream->size] = '\0';
}

static void look(struct background *program)
{
    if (!program->has_ended)
        program->has_ended = waitpid(program->pid, &program->status, WNOHANG) == program->pid;
    catch_up(&program->out);
    catch_up(&program->err);
}

static void look_again(struct background *program, int64_t since, const char *awaited)
{
    if (program->has_ended || tg_stopwatch() - since > PATIENCE_US)
        fail_msg("waited in vain for \"%s\"\n%s%s", awaited, program->out.text, program->err.text);
    poll(NULL, 0, 1);
    look(program);
}

const char *background_await(struct background *program, const char *part)
{
    int64_t since = tg_stopwatch();

    look(program);
    for (;;) {
        const char *next = program->out.text + program->seen;
        size_t length = strcspn(next, "\n");

        if (!next[length]) {
            look_again(program, since, part);
            continue;
        }
        program->seen += length + 1;
        snprintf(program->line, sizeof program->line, "%.*s", (int)length, next);
        if (strstr(program->line, part))
            return program->line;
    }
}

void background_await_error(struct background *program, const char *part)
{
    int64_t since = tg_stopwatch();

    look(program);
    while (!strstr(program->err.text, part))
        look_again(program, since, part);
}

static const char *from_last(const char *text, const char *mark)
{
    const char *last = "";

    for (const char *at = strstr(text, mark); at; at = strstr(at + 1, mark))
        last = at;
    return last;
}

void background_await_error_after(struct background *program, const char *mark, const char *part)
{
    int64_t since = tg_stopwatch();

    look(program);
    while (!strstr(from_last(program->err.text, mark), part))
        look_again(program, since, part);
}

pid_t background_pid(const struct background *program)
{
    return program->pid;
}

void background_signal(struct background *program, int signal)
{
    if (!program->has_ended)
        kill(program->pid, signal);
}

struct run background_stop(struct background *program, int signal)
{
    int64_t since = tg_stopwatch();

    background_signal(program, signal);
    look(program);
    while (!program->has_ended)
        look_again(program, since, "its end");
    return (struct run){ run_status(program->status), program->out.text, program->err.text };
}

int leave_background(void **state)
{
    while (started) {
        struct background *program = started;

        started = program->next;
        background_signal(program, SIGKILL);
        if (!program->has_ended)
            waitpid(program->pid, NULL, 0);
        background_end_input(program);
        close(program->out.file);
        close(program->err.file);
        free(program->out.text);
        free(program->err.text);
        free(program);
    }
    return leave_scratch(state);
}
