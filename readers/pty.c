#include "readers/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "core/clock.h"

#define TERMINALS "/dev/pts/"
/* The idle dot tells our links from those of other programs. */
#define OUR_TERMINALS TERMINALS "./"
#define SECOND_NS 1000000000
/* After this long, the start of a frame is from a host that died while writing it. */
#define FRAME_GAP_US 100000
/* A sleep can end about this late, which is two bytes' time at 115,200 baud. */
#define OVERSLEEP_NS 150000

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Empty if `path` is not a symbolic link. */
static void read_target(const char *path, char target[PATH_MAX])
{
    ssize_t size = readlink(path, target, PATH_MAX - 1);

    target[size > 0 ? size : 0] = '\0';
}

/*
 * A server shows that it lives by a record lock on its terminal, which leaves flock to hosts. A
 * dead server's terminal may go to the next one, so the byte that is locked tells which link it is.
 */
static off_t byte_of_link(const char *path)
{
    struct stat link = { 0 };

    lstat(path, &link);
    return (off_t)(link.st_ino % INT32_MAX) + 1;
}

static bool is_served(const char *path, const char *device)
{
    struct flock lock = { .l_type = F_WRLCK, .l_start = byte_of_link(path), .l_len = 1 };
    int terminal = open(device, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (terminal < 0)
        return false;
    bool locked = fcntl(terminal, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;

    close(terminal);
    return locked;
}

static enum tg_status clear_stale_link(const char *path, struct tg_error *error)
{
    char target[PATH_MAX];

    read_target(path, target);
    if (starts_with(target, OUR_TERMINALS) && is_served(path, target)) {
        tg_fail(error, TG_ERR_BUSY, "%s is being served already", path);
        return tg_error_advise(error, "stop that server, or give another path");
    }
    if (starts_with(target, OUR_TERMINALS) ||
        (starts_with(target, TERMINALS) && access(target, F_OK) != 0))
        unlink(path);
    return TG_OK;
}

static bool make_terminal(struct tg_pty *pty)
{
    struct flock lock = { .l_type = F_WRLCK };
    struct termios mode;
    unsigned number = 0;

    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->master < 0 || unlockpt(pty->master) != 0 || ioctl(pty->master, TIOCGPTN, &number) != 0)
        return false;
    snprintf(pty->device, sizeof pty->device, OUR_TERMINALS "%u", number);
    pty->slave = open(pty->device, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (pty->slave < 0 || tcgetattr(pty->slave, &mode) != 0)
        return false;
    cfmakeraw(&mode);
    return tcsetattr(pty->slave, TCSANOW, &mode) == 0 && fcntl(pty->slave, F_OFD_SETLK, &lock) == 0;
}

/* All is locked until the link is there, so that it never looks stale. */
static void lock_only(const struct tg_pty *pty, off_t byte)
{
    struct flock before = { .l_type = F_UNLCK, .l_len = byte };
    struct flock after = { .l_type = F_UNLCK, .l_start = byte + 1 };

    fcntl(pty->slave, F_OFD_SETLK, &before);
    fcntl(pty->slave, F_OFD_SETLK, &after);
}

static enum tg_status make_link(struct tg_pty *pty, const char *path, struct tg_error *error)
{
    if (symlink(pty->device, path) == 0) {
        snprintf(pty->path, sizeof pty->path, "%s", path);
        lock_only(pty, byte_of_link(path));
        return TG_OK;
    }
    tg_fail_errno(error, TG_ERR_INPUT, "cannot make %s a link to a pseudo-terminal", path);
    return tg_error_advise(error, "give a path that is not taken, in a folder that you may write");
}

enum tg_status tg_pty_open(struct tg_pty *pty, const char *path, unsigned baud, unsigned bits,
                           struct tg_error *error)
{
    *pty = (struct tg_pty){ .master = -1, .slave = -1 };
    pty->byte_ns = baud ? (int64_t)bits * SECOND_NS / baud : 0;
    enum tg_status status = clear_stale_link(path, error);

    if (status == TG_OK && !make_terminal(pty))
        status = tg_fail_errno(error, TG_ERR_DEVICE, "cannot make a pseudo-terminal");
    if (status == TG_OK)
        status = make_link(pty, path, error);
    if (status != TG_OK)
        tg_pty_close(pty);
    return status;
}

static int64_t now_ns(void)
{
    struct timespec now = { 0 };

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND_NS + now.tv_nsec;
}

static void occupy_line(struct tg_pty *pty, int64_t from_ns, size_t size)
{
    if (pty->free_at_ns < from_ns)
        pty->free_at_ns = from_ns;
    pty->free_at_ns += (int64_t)size * pty->byte_ns;
}

enum tg_status tg_pty_read(struct tg_pty *pty, struct tg_reader *in, struct tg_error *error)
{
    size_t held = tg_stopwatch() - pty->kept_at_us < FRAME_GAP_US ? pty->kept.size : 0;

    if (held > 0)
        memmove(pty->input, pty->kept.data, held);
    pty->kept = TG_NO_BYTES;
    ssize_t size = read(pty->master, pty->input + held, sizeof pty->input - held);

    *in = tg_reader_of(tg_span_of(pty->input, held + (size > 0 ? (size_t)size : 0)));
    if (size < 0 && errno != EAGAIN && errno != EINTR)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot read %s", pty->path);
    if (size > 0) {
        pty->overslept_ns = 0;
        occupy_line(pty, now_ns(), (size_t)size);
    }
    return TG_OK;
}

void tg_pty_keep(struct tg_pty *pty, struct tg_span rest)
{
    pty->kept = rest;
    pty->kept_at_us = tg_stopwatch();
}

/* Never returns early. The last stretch is spun, or the line would be slower than its speed. */
static void wait_until(int64_t deadline_ns)
{
    int64_t wake_ns = deadline_ns - OVERSLEEP_NS;
    struct timespec until = { .tv_sec = wake_ns / SECOND_NS,
                              .tv_nsec = (long)(wake_ns % SECOND_NS) };

    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
    while (now_ns() < deadline_ns)
        continue;
}

/* Waking late for one write does not delay the next, so the errors do not add up. */
static void await_line(struct tg_pty *pty, size_t size)
{
    occupy_line(pty, now_ns() - pty->overslept_ns, size);
    wait_until(pty->free_at_ns);
    pty->overslept_ns = now_ns() - pty->free_at_ns;
}

enum tg_status tg_pty_write(struct tg_pty *pty, struct tg_span bytes, struct tg_error *error)
{
    if (pty->byte_ns)
        await_line(pty, bytes.size);
    if (write(pty->master, bytes.data, bytes.size) < 0 && errno != EAGAIN)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot write %s", pty->path);
    return TG_OK;
}

void tg_pty_close(struct tg_pty *pty)
{
    char target[PATH_MAX];

    read_target(pty->path, target);
    if (target[0] && strcmp(target, pty->device) == 0)
        unlink(pty->path);
    if (pty->slave >= 0)
        close(pty->slave);
    if (pty->master >= 0)
        close(pty->master);
    *pty = (struct tg_pty){ .master = -1, .slave = -1 };
}
