/* What every part of tapgate knows about a scheme: its name, settings and instructions. */
#ifndef TG_CORE_SCHEME_H
#define TG_CORE_SCHEME_H

#include "core/link.h"
#include "core/settings.h"

enum {
    TG_SCHEME_NAME_SIZE = 16,
    TG_SCHEMES_MAX = 8,
    TG_CARD_ID_SIZE = 33,
};

/* What a SAM is for. A scheme's section of terminal.ini has a ROLE_sam key for each. */
enum tg_role {
    TG_ROLE_DEBIT,
    TG_ROLE_CREDIT,
    TG_ROLE_PRODUCT,
    TG_ROLE_PERSO,
    TG_ROLE_MASTER,
    TG_ROLES,
};

const char *tg_role_name(enum tg_role role);

struct tg_scheme {
    const char *name;
    /* Its section of terminal.ini, apart from the SAMs' links. A filled-in one is its profile. */
    const struct tg_settings *settings;
    const struct tg_dictionary *card_dictionary;
    const struct tg_dictionary *sam_dictionary;
    bool counts_points; /* its cards hold TG_POINTS, and so pay no fare */
};

/* The site's SAMs, each opened when first asked for. */
struct tg_sams {
    /* The link stays the site's. Roles that share a SAM get the same link. */
    enum tg_status (*open)(void *site, const struct tg_scheme *scheme, enum tg_role role,
                           struct tg_link **link, struct tg_error *error);
    void *site;
};

#endif
