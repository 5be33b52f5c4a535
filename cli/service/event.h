/* What the validator service tells those who listen. Nothing in this folder prints or exits. */
#ifndef TG_CLI_SERVICE_EVENT_H
#define TG_CLI_SERVICE_EVENT_H

#include "terminal/request.h"

enum tg_news {
    TG_NEWS_ALIVE, /* at every turn of the loop, in service or not */
    TG_NEWS_IN_SERVICE,
    TG_NEWS_OUT_OF_SERVICE, /* and again whenever the cause changes */
    TG_NEWS_WAITING,        /* the reader is free for the next card */
    TG_NEWS_SEVERAL_CARDS,
    TG_NEWS_TAP,
    TG_NEWS_RELOADING,
    TG_NEWS_RELOADED,
    TG_NEWS_NOT_PRUNED, /* taps go on; told again only if the cause changes */
    TG_NEWS_STOPPING,
};

/* Lasts only as long as the call that brings it. */
struct tg_service_event {
    enum tg_news news;
    const struct tg_result *result; /* of a tap */
    const struct tg_error *cause;   /* out of service, not pruned, or a refused reload; else NULL */
};

/* The first member of its owner's structure. It is called between taps, and must never wait. */
struct tg_listener {
    void (*hear)(struct tg_listener *listener, const struct tg_service_event *event);
    /* May be NULL. For one that passengers depend on: its failure is the service's. */
    enum tg_status (*check)(struct tg_listener *listener, struct tg_error *error);
};

#endif
