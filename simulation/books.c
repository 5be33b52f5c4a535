#include "simulation/books.h"

#include <inttypes.h>
#include <string.h>

#include "txnlog/query.h"

enum standing {
    SQUARE,
    OWED,
    REPAID_UNSEEN, /* by a transaction that was torn, so the journal may not know */
};

/* What one transaction really did. */
struct fact {
    int64_t moved;
    int64_t balance;
    uint8_t standing;
    bool served;
    char card[TG_CARD_ID_SIZE];
};

static enum tg_status fail_facts(struct tg_error *error)
{
    return tg_fail_errno(error, TG_ERR_STORAGE, "cannot use the simulation's temporary file");
}

static enum tg_status broken(const struct tg_sim_book *book, int64_t seq, const char *card,
                             const char *what, struct tg_error *error)
{
    return tg_fail(error, TG_ERR_CHECK, "gate %zu, seq %" PRId64 ", card %s: %s", book->gate + 1,
                   seq, card, what);
}

enum tg_status tg_sim_book_open(struct tg_sim_book *book, size_t gate, const struct tg_rules *rules,
                                struct tg_error *error)
{
    *book = (struct tg_sim_book){ .gate = gate, .rules = rules, .facts = tmpfile() };
    return book->facts ? TG_OK : fail_facts(error);
}

void tg_sim_book_close(struct tg_sim_book *book)
{
    if (book->facts)
        fclose(book->facts);
    book->facts = NULL;
}

/* One transaction, while it is entered. Each rule below gives NULL, or what is wrong with it. */
struct event {
    const struct tg_sim_book *book;
    struct tg_sim_account *account;
    const struct tg_request *request;
    const struct tg_entry *row;
    struct fact fact;
    struct tg_sim_payment *repaid; /* the debt that it ends, if any */
};

static struct tg_sim_payment *find_debt(struct tg_sim_account *account, size_t gate, int64_t seq)
{
    for (size_t i = 0; i < account->debt_count; i++)
        if (account->debts[i].gate == gate && account->debts[i].seq == seq)
            return &account->debts[i];
    return NULL;
}

static struct tg_sim_payment *recent_debt(const struct event *event)
{
    for (size_t i = 0; i < event->account->debt_count; i++) {
        struct tg_sim_payment *debt = &event->account->debts[i];

        if (debt->gate == event->book->gate &&
            event->row->at.time.ms - debt->ms <= event->book->rules->fares.recovery * 1000)
            return debt;
    }
    return NULL;
}

static const char *enter_charge(struct event *event)
{
    const struct tg_rules *rules = event->book->rules;
    struct tg_sim_account *account = event->account;
    int64_t fare = rules->fares.flat;
    int64_t price = event->request->kind == TG_KIND_DEBIT ? event->request->amount : fare;

    if (event->fact.moved == 0) {
        if (!event->fact.served || price == 0)
            return NULL;
        event->repaid = recent_debt(event);
        return event->repaid ? NULL : "it was admitted without paying";
    }
    if (event->fact.moved != -price)
        return "it was charged something other than the price";
    if (recent_debt(event))
        return "it was charged a second time within fares.recovery";
    account->last = (struct tg_sim_payment){ event->book->gate, event->row->seq,
                                             event->row->at.time.ms, price };
    if (!event->fact.served) {
        account->debts[account->debt_count++] = account->last;
        event->fact.standing = OWED;
    }
    return NULL;
}

static const char *enter_credit(struct event *event)
{
    struct tg_sim_payment *last = &event->account->last;
    int64_t refund = event->request->refund;

    if (event->fact.moved == 0)
        return NULL;
    if (refund == 0)
        return event->fact.moved == event->request->amount ? NULL : "it got the wrong top-up";
    event->repaid = find_debt(event->account, event->book->gate, refund);
    if (!event->repaid || event->repaid->amount != event->fact.moved)
        return "it was refunded what it was not owed";
    if (last->gate == event->book->gate && last->seq == refund)
        last->amount = 0;
    return NULL;
}

static const char *enter_cancel(struct event *event)
{
    struct tg_sim_payment *last = &event->account->last;

    if (event->fact.moved == 0)
        return NULL;
    if (event->fact.moved != last->amount || last->gate != event->book->gate)
        return "a cancel gave back something other than its last charge";
    event->repaid = find_debt(event->account, last->gate, last->seq);
    last->amount = 0;
    return NULL;
}

static const char *judge_event(struct event *event, const struct tg_sim_sight *sight)
{
    if (event->fact.moved != 0 && (sight->row.seq == 0 || sight->changed_early))
        return "money moved before its intent was on disk";
    if (sight->approved && !event->fact.served)
        return "it was approved without a durable record";
    if (sight->row.seq != 0 && sight->row.seq != event->book->rows + 1)
        return "the journal has lost or gained a row";
    if (event->request->kind == TG_KIND_CREDIT)
        return enter_credit(event);
    return event->request->kind == TG_KIND_CANCEL ? enter_cancel(event) : enter_charge(event);
}

static bool set_standing(FILE *facts, int64_t seq, enum standing standing)
{
    off_t at = (seq - 1) * (off_t)sizeof(struct fact) + (off_t)offsetof(struct fact, standing);

    return fseeko(facts, at, SEEK_SET) == 0 && fputc((int)standing, facts) != EOF &&
           fseeko(facts, 0, SEEK_END) == 0;
}

enum tg_status tg_sim_book_enter(struct tg_sim_book *book, struct tg_sim_account *account,
                                 const struct tg_request *request, const struct tg_sim_sight *sight,
                                 int64_t balance, struct tg_error *error)
{
    struct event event = {
        .book = book, .account = account, .request = request, .row = &sight->row
    };

    event.fact.moved = balance - account->balance;
    event.fact.balance = balance;
    /* An approval on disk counts as given, even if the power failed before the signal. */
    event.fact.served = sight->row.outcome == TG_APPROVED;
    memcpy(event.fact.card, account->card, sizeof event.fact.card);
    const char *wrong = judge_event(&event, sight);

    account->balance = balance;
    if (wrong)
        return broken(book, book->rows + 1, account->card, wrong, error);
    if (sight->row.seq == 0)
        return TG_OK;
    book->rows++;
    if (fwrite(&event.fact, sizeof event.fact, 1, book->facts) != 1)
        return fail_facts(error);
    if (!event.repaid)
        return TG_OK;
    if (!set_standing(book->facts, event.repaid->seq, event.fact.served ? SQUARE : REPAID_UNSEEN))
        return fail_facts(error);
    *event.repaid = account->debts[--account->debt_count];
    return TG_OK;
}

static const char *judge_row(const struct tg_entry *row, const struct fact *fact)
{
    int64_t claimed = row->amount + row->autoload;

    if (fact->served && row->outcome != TG_APPROVED)
        return "its approval is no longer in the journal";
    if (row->outcome == TG_DECLINED)
        return fact->moved == 0 && claimed == 0 ? NULL : "it is declined, yet money moved";
    if (strcmp(row->card, fact->card) != 0)
        return "the journal names another card";
    if (row->outcome == TG_IN_DOUBT)
        return fact->moved == 0 || fact->moved == claimed ? NULL : "the doubt has the wrong amount";
    if (claimed != fact->moved || row->balance != fact->balance)
        return "journal and card disagree";
    if (fact->standing == OWED && row->owed != -fact->moved)
        return "it paid for nothing, and that is not listed as owed";
    return fact->standing == SQUARE && row->owed != 0 ? "it is listed as owed, and is not" : NULL;
}

static void add_row(struct tg_sim_totals *totals, const struct tg_entry *row,
                    const struct fact *fact)
{
    totals->transactions++;
    totals->declined += row->outcome == TG_DECLINED;
    if (row->outcome == TG_IN_DOUBT) {
        totals->in_doubt++;
        totals->doubts_paid -= fact->moved < 0 ? fact->moved : 0;
        totals->doubts_credited += fact->moved > 0 ? fact->moved : 0;
    }
    if (row->outcome != TG_APPROVED)
        return;
    totals->approved++;
    totals->owed += row->owed;
    if (row->amount < 0)
        totals->charged -= row->amount;
    else if (row->kind == TG_KIND_CREDIT && row->related == 0)
        totals->topped_up += row->amount;
    else
        totals->given_back += row->amount;
}

struct check {
    const struct tg_sim_book *book;
    struct tg_sim_totals *totals;
    int64_t rows;
};

static enum tg_status check_row(void *context, const struct tg_entry *row, struct tg_error *error)
{
    struct check *check = context;
    struct fact fact;

    if (row->seq != ++check->rows || row->seq > check->book->rows)
        return broken(check->book, row->seq, row->card, "the row is out of place", error);
    if (fread(&fact, sizeof fact, 1, check->book->facts) != 1)
        return fail_facts(error);
    const char *wrong = judge_row(row, &fact);

    add_row(check->totals, row, &fact);
    return wrong ? broken(check->book, row->seq, fact.card, wrong, error) : TG_OK;
}

enum tg_status tg_sim_book_check(struct tg_sim_book *book, struct tg_journal *journal,
                                 struct tg_sim_totals *totals, struct tg_error *error)
{
    struct check check = { book, totals, 0 };

    if (fseeko(book->facts, 0, SEEK_SET) != 0)
        return fail_facts(error);
    if (tg_journal_list(journal, &(struct tg_filter){ 0 }, check_row, &check, error) != TG_OK)
        return error->status;
    if (check.rows != book->rows)
        return tg_fail(error, TG_ERR_CHECK, "the journal of gate %zu has lost its last rows",
                       book->gate + 1);
    return TG_OK;
}
