/* The passenger screen: its pages, and what it says. Of a card it is told four digits at most. */
#ifndef TG_DISPLAY_SCREEN_H
#define TG_DISPLAY_SCREEN_H

#include "display/server.h"
#include "terminal/request.h"

/* Pages only: a passenger can do nothing here. */
extern const struct tg_route tg_screen_routes[];

/* What it rests on between cards. `stop` may be empty. */
void tg_screen_rest(struct tg_server *server, bool in_service, const char *stop);

/* Each of these is shown for a few seconds. */
void tg_screen_show_tap(struct tg_server *server, const struct tg_entry *entry);
void tg_screen_show_crowd(struct tg_server *server);

/* What a tap shows: {look, title, advice, figures: [{label, amount, unit}], card}. */
json_t *tg_screen_sign(const struct tg_entry *entry);

#endif
