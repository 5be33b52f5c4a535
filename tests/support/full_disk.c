#include "tests/support/full_disk.h"

#include <signal.h>
#include <sys/resource.h>

#include "tests/support/check.h"

static struct rlimit usual;

void fill_disk(size_t room)
{
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ room, usual.rlim_max }), 0);
}

void free_disk(void)
{
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
}
