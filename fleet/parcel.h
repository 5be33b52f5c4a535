/* What `publish` and `pull` share: a deny list or a feed travels in parts, under one hash. */
#ifndef TG_FLEET_PARCEL_H
#define TG_FLEET_PARCEL_H

#include "core/crypto.h"
#include "core/file.h"

enum {
    FLEET_PART_SIZE = 1 << 20, /* at most; of a feed, all parts but the last have just this */
    FLEET_FEED_MAX = 64 << 20, /* bytes, zipped */
    FLEET_DENY_MAX = 10000000, /* rows */
};

/* Starts as zeros; each part makes it the SHA-256 of itself and that part. */
struct fleet_digest {
    uint8_t bytes[TG_SHA256_SIZE];
};

void fleet_digest_add(struct fleet_digest *digest, struct tg_span part);

/* Takes the next part of a feed. */
struct tg_span fleet_next_part(struct tg_reader *in);

/* A zip as it is, or a folder's tables zipped. Checks that it is whole, but not its fares. */
enum tg_status fleet_feed_pack(const char *path, struct tg_content *zip, struct tg_error *error);

#endif
