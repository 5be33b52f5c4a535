/* A full disk, as near as a process can make one: no file can be written past a size. */
#ifndef TG_TESTS_SUPPORT_FULL_DISK_H
#define TG_TESTS_SUPPORT_FULL_DISK_H

#include <stddef.h>

/* Assert nothing until free_disk, since the test's own output may be a file too. */
void fill_disk(size_t room);
void free_disk(void);

#endif
