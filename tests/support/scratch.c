#include "tests/support/scratch.h"

#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct content {
    struct content *next;
    uint8_t bytes[];
};

static char directory[PATH_MAX];
static struct content *contents;

int enter_scratch(void **state)
{
    const char *parent = getenv("TMPDIR");
    char socket[PATH_MAX];

    (void)state;
    /* libpcsclite reads this once, so one path must lead to each test's directory in turn. */
    snprintf(socket, sizeof socket, "/proc/%d/cwd/" PCSCD_SOCKET, getpid());
    setenv("PCSCLITE_CSOCK_NAME", socket, 1);
    /* Whatever /etc/nfc says, libnfc's only reader is one that the test may serve. */
    setenv("LIBNFC_DEVICE", NFC_CONNSTRING, 1);
    setenv("LIBNFC_AUTO_SCAN", "false", 1);
    setenv("XDG_STATE_HOME", "state", 1);
    snprintf(directory, sizeof directory, "%s/tapgate-test-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(directory) ? chdir(directory) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

int leave_scratch(void **state)
{
    (void)state;
    while (contents) {
        struct content *next = contents->next;

        free(contents);
        contents = next;
    }
    return chdir("/") == 0 ? nftw(directory, remove_entry, 16, FTW_DEPTH | FTW_PHYS) : -1;
}

void write_file(const char *path, struct tg_span content)
{
    FILE *file = fopen(path, "wb");

    assert_non_null(file);
    if (content.size > 0)
        assert_int_equal(fwrite(content.data, 1, content.size, file), content.size);
    assert_int_equal(fclose(file), 0);
}

void write_text(const char *path, const char *text)
{
    write_file(path, tg_span_of_text(text));
}

struct tg_span read_file(const char *path)
{
    struct stat status = { 0 };

    if (stat(path, &status) != 0)
        fail_msg("there is no %s", path);
    size_t size = (size_t)status.st_size;
    struct content *content = calloc(1, sizeof *content + size + 1);
    FILE *file = fopen(path, "rb");

    assert_non_null(content);
    assert_non_null(file);
    content->next = contents;
    contents = content;
    assert_int_equal(fread(content->bytes, 1, size, file), size);
    fclose(file);
    return tg_span_of(content->bytes, size);
}

const char *read_text(const char *path)
{
    return (const char *)read_file(path).data;
}
