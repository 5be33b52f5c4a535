/* keys.ini: the master keys of a site, one section a scheme. */
#ifndef TG_ISSUER_KEYFILE_H
#define TG_ISSUER_KEYFILE_H

#include "issuer/issuer.h"

struct tg_keyfile;

/* No keys yet, for any of `issuers`, which must outlive it. */
enum tg_status tg_keyfile_new(const struct tg_issuer *const *issuers, size_t count,
                              struct tg_keyfile **keyfile, struct tg_error *error);
/* Wipes. `keyfile` may be NULL. */
void tg_keyfile_free(struct tg_keyfile *keyfile);

/* An unknown section or key, or a bad value, is an error naming file and line but no key. */
enum tg_status tg_keyfile_read(struct tg_keyfile *keyfile, const char *path,
                               struct tg_error *error);

/* Makes up each key of that scheme that is still missing. */
void tg_keyfile_complete(struct tg_keyfile *keyfile, const struct tg_issuer *issuer,
                         struct tg_random random);

/* The scheme's keys, for tg_issuing. If one is missing, that is an error naming it. */
enum tg_status tg_keyfile_keys(const struct tg_keyfile *keyfile, const struct tg_issuer *issuer,
                               const void **keys, struct tg_error *error);

/* Writes the schemes that have keys to a new private file. */
enum tg_status tg_keyfile_write(const struct tg_keyfile *keyfile, const char *path,
                                struct tg_error *error);

#endif
