#include "cli/service/visit.h"

#include <string.h>

/* The engine reads its own clock a little after a tap is begun. */
#define RECOVERY_MARGIN_MS 500
/* While the reader or the service stalls nobody is looking, so one look proves no more absence. */
#define LOOK_MAX_MS 100

bool tg_visit_is_on(const struct tg_visit *visit)
{
    return visit->tries > 0;
}

void tg_visit_note_tap(struct tg_visit *visit, const struct tg_entry *entry, int64_t start_ms,
                       int64_t recovery_ms)
{
    if (entry->card[0] && visit->card[0] && strcmp(entry->card, visit->card) != 0)
        *visit = (struct tg_visit){ 0 };
    visit->tries++;
    visit->unfinished = entry->seq == 0 || entry->outcome == TG_IN_DOUBT ||
                        entry->reason == TG_REASON_CARD_LOST ||
                        entry->reason == TG_REASON_SAM_FAULT;
    if (entry->card[0])
        memcpy(visit->card, entry->card, sizeof visit->card);
    if (entry->seq != 0 && entry->outcome == TG_IN_DOUBT && !visit->in_doubt) {
        visit->in_doubt = true;
        visit->recover_by_ms = start_ms + recovery_ms - RECOVERY_MARGIN_MS;
    }
}

void tg_visit_note_absence(struct tg_visit *visit, int64_t start_ms, int64_t end_ms)
{
    int64_t watched_ms = end_ms - (visit->missing ? visit->missed_at_ms : start_ms);

    if (!visit->missing)
        visit->absent_ms = 0;
    visit->missing = true;
    visit->missed_at_ms = end_ms;
    visit->absent_ms += watched_ms < LOOK_MAX_MS ? watched_ms : LOOK_MAX_MS;
    if (!tg_visit_is_on(visit) || visit->absent_ms >= TG_LEFT_AFTER_MS)
        *visit = (struct tg_visit){ 0 };
}

bool tg_visit_wants_tap(const struct tg_visit *visit, int64_t now_ms)
{
    if (!tg_visit_is_on(visit))
        return true;
    return visit->unfinished && visit->tries < TG_VISIT_TRIES_MAX &&
           (!visit->in_doubt || now_ms < visit->recover_by_ms);
}
