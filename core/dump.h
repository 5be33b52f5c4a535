/* A saved card: `> command` and `< response` lines in hex, and `#` comments. */
#ifndef TG_CORE_DUMP_H
#define TG_CORE_DUMP_H

#include "core/link.h"

#define TG_DUMP_SIZE_MAX ((size_t)1024 * 1024)

/*
 * The `dump:` link. A command matches by header and data whatever its Le, and the answer is cut to
 * a smaller non-zero Le; the rest get 6A82. Where a command was saved more than once, as when two
 * applications have the same file, the match is the next one after the last match. It can be
 * reset only if it holds an ATR, as the response to `> reset`.
 */
enum tg_status tg_dump_open(const char *path, struct tg_link **link, struct tg_error *error);

/* A link that passes exchanges to `card` and keeps them, secret ones apart. `card` stays open. */
enum tg_status tg_dump_record(struct tg_link *card, struct tg_link **recorder,
                              struct tg_error *error);

/* Writes what `recorder` has kept to a new file. */
enum tg_status tg_dump_save(struct tg_link *recorder, const char *path, struct tg_error *error);

#endif
