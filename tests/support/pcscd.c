#include "tests/support/pcscd.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hal-rpi/pcsc.h"

#define PCSCD "/usr/sbin/pcscd"
#define DRIVER "/usr/lib/pcsc/drivers/serial/libccidtwin.so"
#define LOG "pcscd.log"

#define ISOLATE                                                                                    \
    "mount -n --bind pcscd-run /run && "                                                           \
    "{ [ ! -d /dev/bus/usb ] || mount -n -t tmpfs none /dev/bus/usb; }"
/* Only 2.x has the option. */
#define NO_POLKIT "$(" PCSCD " --help | grep -o -e --disable-polkit)"

enum {
    PAUSE_MS = 5,
    TRIES = 4000,
};

static pid_t daemon_id;

static void make_folders(void)
{
    mkdir("pcscd-readers", 0700);
    mkdir("pcscd-run", 0700);
    mkdir("pcscd-run/pcscd", 0700);
}

int leave_pcscd(void **state)
{
    pcscd_kill();
    return leave_background(state);
}

void pcscd_add_reader(const char *name, const char *path)
{
    char folder[PATH_MAX];

    make_folders();
    FILE *file = fopen("pcscd-readers/readers", "a");

    assert_non_null(file);
    assert_non_null(getcwd(folder, sizeof folder));
    fprintf(file, "FRIENDLYNAME \"%s\"\nDEVICENAME %s/%s:SEC1210\nLIBPATH " DRIVER "\n\n", name,
            folder, path);
    assert_int_equal(fclose(file), 0);
}

/* Only the child enters the namespaces: a process with threads, as under qemu, cannot. */
static pid_t start_isolated(const char *script)
{
    const char *namespaces = geteuid() == 0 ? "-m" : "-Urm";
    int log = open(LOG, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);

    assert_true(log >= 0);
    pid_t child = fork();

    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        execlp("unshare", "unshare", namespaces, "sh", "-c", script, (char *)NULL);
        _exit(127);
    }
    close(log);
    assert_true(child > 0);
    return child;
}

static void require(bool met, const char *otherwise)
{
    const char *ci = getenv("CI");

    if (met)
        return;
    if (ci && strcmp(ci, "true") == 0)
        fail_msg("%s, and CI may not skip this test", otherwise);
    print_message("skipped: %s\n", otherwise);
    skip();
}

static bool can_isolate(void)
{
    int status = -1;

    waitpid(start_isolated(ISOLATE), &status, 0);
    return status == 0;
}

void pcscd_start(void)
{
    struct tg_pcsc_readers readers;
    struct tg_error error;

    assert_int_equal(daemon_id, 0);
    assert_non_null(getenv("PCSCLITE_CSOCK_NAME"));
    make_folders();
    require(access(PCSCD, X_OK) == 0 && access(DRIVER, R_OK) == 0, "pcscd or libccid is missing");
    require(can_isolate(), "mount and user namespaces are forbidden here");
    unlink(PCSCD_SOCKET);
    unlink("pcscd-run/pcscd/pcscd.pid");
    daemon_id =
        start_isolated(ISOLATE " && exec " PCSCD " -f -c \"$PWD/pcscd-readers\" " NO_POLKIT);
    for (int i = 0; tg_pcsc_list(&readers, &error) != TG_OK; i++) {
        if (waitpid(daemon_id, NULL, WNOHANG) != 0)
            daemon_id = 0;
        if (strstr(read_text(LOG), "protocol mismatch"))
            skip_if_emulated("the sysroot's libpcsclite and this pcscd speak different protocols");
        if (i == TRIES || !daemon_id)
            fail_msg("%s\n%s", error.message, read_text(LOG));
        poll(NULL, 0, PAUSE_MS);
    }
}

void pcscd_kill(void)
{
    if (!daemon_id)
        return;
    kill(daemon_id, SIGKILL);
    waitpid(daemon_id, NULL, 0);
    daemon_id = 0;
}

void pcscd_await(const char *reader, bool chip)
{
    struct tg_pcsc_readers readers;
    struct tg_error error;
    size_t index = 0;

    for (int i = 0; i < TRIES; i++) {
        assert_ok(tg_pcsc_list(&readers, &error), &error);
        assert_ok(tg_pcsc_choose(&readers, reader, TG_PCSC_REFUSE_TIE, &index, &error), &error);
        if (readers.items[index].slot == (chip ? TG_PCSC_CHIP : TG_PCSC_EMPTY))
            return;
        poll(NULL, 0, PAUSE_MS);
    }
    fail_msg("pcscd does not see the change in %s\n%s", reader, read_text(LOG));
}
