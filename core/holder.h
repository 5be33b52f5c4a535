/* Who holds the lock on a file, as the kernel tells it. */
#ifndef TG_CORE_HOLDER_H
#define TG_CORE_HOLDER_H

#define TG_HOLDER_TEXT_SIZE 64

/* "process 412 (tapgate)", or "another process" where that is hidden. Returns `text`. */
char *tg_holder_describe(int descriptor, char text[TG_HOLDER_TEXT_SIZE]);

#endif
