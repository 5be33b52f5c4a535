/*
 * The deny list: card numbers in an SQLite file of their own. No file is an empty list. A file that
 * is damaged or newer is TG_ERR_STORAGE, and never an empty list.
 */
#ifndef TG_TXNLOG_DENY_H
#define TG_TXNLOG_DENY_H

#include "txnlog/entry.h"

#define TG_DENY_CARDS_MAX 50000000

/* A number as people write it, in the list's spelling: upper-case hex with no leading zero. */
enum tg_status tg_deny_spell(const char *written, char card[TG_CARD_ID_SIZE],
                             struct tg_error *error);

/* Reading. Each call sees the file as it is then, whoever has changed or replaced it. */

struct tg_deny;

struct tg_deny_summary {
    int64_t cards;
    int64_t version; /* as given to the last replacement; adding and removing keep it */
};

/* Does not touch the file yet. */
enum tg_status tg_deny_open(const char *path, struct tg_deny **list, struct tg_error *error);
/* `list` may be NULL. */
void tg_deny_close(struct tg_deny *list);

/* `card` is as a card gives it. */
enum tg_status tg_deny_holds(struct tg_deny *list, const char *card, bool *denied,
                             struct tg_error *error);
enum tg_status tg_deny_summarise(struct tg_deny *list, struct tg_deny_summary *summary,
                                 struct tg_error *error);

typedef enum tg_status tg_deny_visitor(void *context, const char *card, struct tg_error *error);

/* In the order of text. No lock is held while the visitor runs. */
enum tg_status tg_deny_walk(struct tg_deny *list, tg_deny_visitor *visit, void *context,
                            struct tg_error *error);

/* Changing. Each change is all or nothing, durable on return, and waits for any other. */

enum tg_deny_change {
    TG_DENY_ADD,
    TG_DENY_REMOVE,
};

/* `changed` gets, for each card, whether the list was not so already. */
enum tg_status tg_deny_edit(struct tg_deny *list, enum tg_deny_change change,
                            const char *const *cards, size_t count, bool *changed,
                            struct tg_error *error);

/* A whole new list, gathered in flat memory. */
struct tg_deny_draft;

enum tg_status tg_deny_draft_open(struct tg_deny_draft **draft, struct tg_error *error);
/* `draft` may be NULL. */
void tg_deny_draft_close(struct tg_deny_draft *draft);

/* Takes numbers as people write them, in any order, and any number of times. */
enum tg_status tg_deny_draft_add(struct tg_deny_draft *draft, const char *card,
                                 struct tg_error *error);

/*
 * Puts the draft, even an empty one, in the place of the list, even a damaged one. After this the
 * draft can only be closed. `version` is 0 for a list that has none.
 */
enum tg_status tg_deny_replace(struct tg_deny *list, struct tg_deny_draft *draft, int64_t version,
                               struct tg_error *error);

#endif
