/* All that a tap needs of a site: its reader, journal and debit SAMs, opened again when lost. */
#ifndef TG_CLI_SERVICE_EQUIPMENT_H
#define TG_CLI_SERVICE_EQUIPMENT_H

#include "cli/site/site.h"

struct tg_equipment {
    struct tg_site *site;
    struct tg_address reader_address;
    struct tg_link *reader;               /* NULL while it is lost */
    struct tg_link *sams[TG_SCHEMES_MAX]; /* likewise; by place in the rules */
    size_t suspect;                       /* the place of the SAM that failed last */
    struct tg_error refusal;              /* of a PIN: while it stands, no SAM is spoken to */
};

/* Takes the journal, and checks that the site names all the rest. Opens no device. */
enum tg_status tg_equipment_init(struct tg_equipment *equipment, struct tg_site *site,
                                 const char *card, struct tg_error *error);

/* Opens and readies each part, and fails at the first that is unfit. Cheap if all is well. */
enum tg_status tg_equipment_check(struct tg_equipment *equipment, struct tg_error *error);

/* Closes the reader, and names it in the error with which it failed. */
enum tg_status tg_equipment_lose_reader(struct tg_equipment *equipment, struct tg_error *error);

/* Reloads the site, and lifts the refusal: the site's record still bars the same PIN. */
enum tg_status tg_equipment_reload(struct tg_equipment *equipment, struct tg_overrides overrides,
                                   struct tg_error *error);

#endif
