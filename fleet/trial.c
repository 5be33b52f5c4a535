#include "fleet/trial.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define SETTING "--set=fares.gtfs="

/* Returns 0 or an errno. */
static int start(const char *program, const char *config, const char *feed, int errors,
                 pid_t *child)
{
    char name[] = "tapgate", family[] = "feed", verb[] = "check";
    char setting[sizeof SETTING + PATH_MAX], site[sizeof "--config=" + PATH_MAX];
    char *const words[] = { name, family, verb, setting, config ? site : NULL, NULL };
    posix_spawn_file_actions_t actions;

    snprintf(setting, sizeof setting, SETTING "%s", feed);
    snprintf(site, sizeof site, "--config=%s", config ? config : "");
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
    int failure = posix_spawnp(child, program, &actions, NULL, words, environ);

    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

/* Reads to the end, so that the writer never waits. */
static void keep_first_line(int descriptor, char *line, size_t capacity)
{
    size_t size = 0;

    for (char byte; read(descriptor, &byte, 1) == 1;)
        if (size + 1 < capacity)
            line[size++] = byte;
    line[size] = '\0';
    line[strcspn(line, "\n")] = '\0';
}

enum tg_status fleet_feed_try(const char *program, const char *config, const char *feed,
                              struct tg_error *error)
{
    char absolute[PATH_MAX], complaint[400];
    int ends[2], ending = 0;
    pid_t child = 0;

    if (!realpath(feed, absolute) || pipe2(ends, O_CLOEXEC) != 0)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot try %s", feed);
    int failure = start(program, config, absolute, ends[1], &child);

    close(ends[1]);
    keep_first_line(ends[0], complaint, sizeof complaint);
    close(ends[0]);
    if (failure != 0) {
        errno = failure;
        tg_fail_errno(error, TG_ERR_INPUT, "cannot run %s to try the feed", program);
        return tg_error_advise(error, "name the validator's program with --tapgate");
    }
    if (waitpid(child, &ending, 0) == child && ending == 0)
        return TG_OK;
    tg_fail(error, TG_ERR_CHECK, "the validator refuses it: %s",
            complaint[0] ? complaint : "its check did not finish");
    return tg_error_advise(error, "the old feed stays; publish a mended one, or mend terminal.ini");
}
