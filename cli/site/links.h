/* The links that a site has open: one to each chip, however many roles name it. */
#ifndef TG_CLI_SITE_LINKS_H
#define TG_CLI_SITE_LINKS_H

#include "cli/site/address.h"
#include "cli/site/config.h"

/*
 * Replaces a link that has just been opened by one that passes through it and closes it. A failure
 * leaves `*link` as it was. `party` is "card" or a role's name, and is a constant.
 */
typedef enum tg_status tg_link_wrapper(struct tg_link **link, const char *party,
                                       struct tg_error *error);

struct tg_links {
    const struct tg_config *config; /* says which of pcscd's readers hold SAMs */
    tg_link_wrapper *wrap;          /* may be NULL */
    struct tg_open_link *first;     /* starts NULL */
};

/* The link that is open to that chip, or else a new one. It stays in `links`. */
enum tg_status tg_links_open(struct tg_links *links, const struct tg_address *address,
                             const char *party, struct tg_link **link, struct tg_error *error);

bool tg_links_hold(const struct tg_links *links, const struct tg_link *link);

/* Closes one that `links` holds. */
void tg_links_drop(struct tg_links *links, struct tg_link *link);
void tg_links_close(struct tg_links *links);

#endif
