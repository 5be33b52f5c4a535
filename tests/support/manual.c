#include "tests/support/manual.h"

#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LINE_SIZE = 1024
};

const char *page_at(size_t index)
{
    static glob_t pages;

    if (pages.gl_pathc == 0) {
        assert_int_equal(glob(TEST_ROOT "/README.md", 0, NULL, &pages), 0);
        assert_int_equal(glob(TEST_ROOT "/docs/*.md", GLOB_APPEND, NULL, &pages), 0);
    }
    return index < pages.gl_pathc ? pages.gl_pathv[index] : NULL;
}

static bool starts(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Drops the comment and the double quotes, and protects the spaces that were inside those. */
static void unquote(char *line)
{
    bool is_quoted = false;
    char *out = line;

    for (const char *in = line; *in && (is_quoted || !starts(in, " #")); in++) {
        if (*in == '"')
            is_quoted = !is_quoted;
        else if (is_quoted && *in == ' ')
            *out++ = INNER_SPACE[0];
        else
            *out++ = *in;
    }
    *out = '\0';
}

static void visit_line(struct example example, char *line, void (*visit)(const struct example *))
{
    char *bar = strstr(line, " | tapgate ");
    char *words[WORDS_MAX];

    example.input = "";
    if (bar && starts(line, "echo ")) {
        *bar = '\0';
        example.input = line + strlen("echo ");
        line = bar + strlen(" | ");
    }
    unquote(line);
    size_t count = split_words(line, words, 0);

    for (size_t i = 0; i <= count; i++) {
        if (i < count && strcmp(words[i], "&&") != 0 && strcmp(words[i], "&") != 0) {
            example.words[example.count++] = words[i];
            continue;
        }
        example.words[example.count] = NULL;
        if (example.count > 0)
            visit(&example);
        example.count = 0;
    }
}

void each_example(const char *page, void (*visit)(const struct example *example))
{
    struct example example = { .page = page };
    bool is_fenced = false;
    bool is_shell = false;

    for (const char *text = read_text(page); *text; text += *text == '\n') {
        int length = (int)strcspn(text, "\n");
        char line[LINE_SIZE];

        snprintf(line, sizeof line, "%.*s", length, text);
        text += length;
        example.line++;
        if (starts(line, "```")) {
            is_fenced = !is_fenced;
            is_shell = starts(line, "```sh");
            example.is_marked = starts(line, "```sh needs=");
        } else if (is_shell || (!is_fenced && starts(line, "    "))) {
            char *command = line + strspn(line, " ");

            visit_line(example, command + (starts(command, "$ ") ? strlen("$ ") : 0), visit);
        }
    }
}

const char *output_of(const char *const *words)
{
    char *arguments[WORDS_MAX] = { 0 };
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;

    for (size_t i = 0; words[i]; i++)
        memcpy(&arguments[i], &words[i], sizeof words[i]); /* posix_spawn lacks a const */
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "output",
                                     O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_int_equal(posix_spawnp(&child, words[0], &actions, NULL, arguments, environ), 0);
    posix_spawn_file_actions_destroy(&actions);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    return read_text("output");
}

const char *man_page(const char *name)
{
    const char *script = "\"$0/scripts/man-source\" \"$0/man/$1.scd\" | tr -d '\\\\'";

    return output_of((const char *[]){ "sh", "-c", script, TEST_ROOT, name, NULL });
}

const char *completions(const char *program, const char *line)
{
    const char *script = ". \"$0/configs/completion.bash\"\n"
                         "IFS=' ' read -ra COMP_WORDS <<<\"$2\"\n"
                         "[[ -n $2 && $2 != *' ' ]] || COMP_WORDS+=('')\n"
                         "COMP_CWORD=${#COMP_WORDS[@]}\n"
                         "COMP_WORDS=(\"$1\" \"${COMP_WORDS[@]}\")\n"
                         "_tapgate \"$1\"\n"
                         "printf '\\n%s' \"${COMPREPLY[@]}\" ''";

    return output_of((const char *[]){ "bash", "-c", script, TEST_ROOT, program, line, NULL });
}

static void assert_has_word(const char *text, const char *word)
{
    for (const char *at = text; (at = strstr(at, word)); at++) {
        char after = at[strlen(word)];

        if (at > text && !isalnum(at[-1]) && !isalnum(after) && after != '-')
            return;
    }
    fail_msg("\"%s\" is in --help, and missing from the man page or the completion", word);
}

/* `command` is the start of a command line, and may be empty. */
static void assert_options_are_covered(const char *program, const char *command, const char *page)
{
    char line[LINE_SIZE + sizeof " --"];
    const char *words[WORDS_MAX] = { program, "--help" };
    char *parts[WORDS_MAX];

    snprintf(line, sizeof line, "%s --", command);
    const char *offered = completions(program, line);
    size_t count = split_words(line, parts, 0) - 1;

    for (size_t i = 0; i < count; i++)
        words[2 + i] = parts[i];
    for (const char *at = output_of(words); (at = strstr(at, "\n  --")); at++) {
        assert_int_equal(sscanf(at, "%63s", line), 1);
        assert_has_word(page, line);
        assert_has_word(offered, line);
    }
}

void assert_help_is_covered(const char *program)
{
    char name[LINE_SIZE];

    snprintf(name, sizeof name, "%s.1", strrchr(program, '/') + 1);
    const char *page = man_page(name);
    const char *offered = completions(program, "");
    const char *at = strstr(output_of((const char *[]){ program, "--help", NULL }), "Commands:\n");

    assert_non_null(at);
    for (at = strchr(at, '\n'); starts(at, "\n  "); at = strchr(at + 1, '\n')) {
        /* The summary begins with a capital. */
        assert_int_equal(sscanf(at, " %63[a-z -]", name), 1);
        for (size_t end = strlen(name); name[end - 1] == ' '; end--)
            name[end - 1] = '\0';
        assert_has_word(page, name);
        assert_options_are_covered(program, name, page);
        name[strcspn(name, " ")] = '\0';
        assert_has_word(offered, name);
    }
}
