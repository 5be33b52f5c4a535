#include "display/screen.h"

#include <string.h>

#include "display/asset.h"
#include "terminal/fares/charge.h"

TG_ASSET(tg_screen_html, "display/screen.html");
TG_ASSET(tg_screen_css, "display/screen.css");
TG_ASSET(tg_screen_js, "display/screen.js");

const struct tg_route tg_screen_routes[] = {
    { "/", TG_HTML, tg_screen_html, NULL },
    { "/screen.css", TG_CSS, tg_screen_css, NULL },
    { "/screen.js", TG_SCRIPT, tg_screen_js, NULL },
    { 0 },
};

#define SEE_STAFF "Please see a member of staff"
#define SEE_OFFICE "Please visit the ticket office"

enum {
    DIGITS_SHOWN = 4
};

/* A look is a shape and a colour, in screen.css. */
struct words {
    const char *look, *title, *advice;
};

static const struct words in_doubt = { "again", "Tap again at this gate", "Hold your card still" };
static const struct words crowd = { "crowd", "One card at a time", "Take it out of your wallet" };
static const struct words other_refusal = { "refused", "Card not accepted", SEE_STAFF };
static const struct words identified = { "approved", "Welcome", "Identity confirmed" };
static const struct words recovered = { "approved", "Go ahead", "Your last tap counted" };
static const struct words plain_fare = { "approved", "Go ahead", "Have a good journey" };

static const struct words refusals[] = {
    [TG_REASON_FUNDS] = { "refused", "Balance too low", "Please top up" },
    [TG_REASON_DENIED] = { "refused", "Card not valid", SEE_OFFICE },
    [TG_REASON_EXPIRED] = { "refused", "Card expired", SEE_OFFICE },
    [TG_REASON_BLOCKED] = { "refused", "Card blocked", SEE_OFFICE },
    [TG_REASON_PASSBACK] = { "refused", "Card just used", "Each person needs a card" },
    [TG_REASON_NO_FARE] = { "refused", "No fare for this journey", SEE_STAFF },
    [TG_REASON_UNKNOWN_CARD] = { "refused", "Card not recognised", "Please use a travel card" },
    [TG_REASON_CARD_LOST] = { "again", "Tap again", "Hold your card still" },
    [TG_REASON_AUTHENTICATION] = { "refused", "Card not verified", SEE_OFFICE },
    [TG_REASON_CARD_REFUSED] = { "refused", "Card not working", SEE_OFFICE },
    [TG_REASON_CARD_ANSWER] = { "again", "Tap again", "Your card could not be read" },
    [TG_REASON_SAM_FAULT] = { "refused", "Gate fault", "Please use another gate" },
    [TG_REASON_LIMIT] = { "refused", "Over the payment limit", SEE_STAFF },
    [TG_REASON_UNSETTLED] = { "refused", "Last tap not confirmed", SEE_STAFF },
    [TG_REASON_UNSUPPORTED] = { "refused", "Card not for this gate", SEE_STAFF },
};

static const struct words admissions[] = {
    [TG_BASIS_TRANSFER] = { "approved", "Go ahead", "Transfer" },
    [TG_BASIS_ENTRY] = { "approved", "Go ahead", "Tap again when you leave" },
    [TG_BASIS_DEPOSIT] = { "approved", "Go ahead", "Tap again when you leave" },
    [TG_BASIS_PASS] = { "approved", "Go ahead", "Covered by your pass" },
    [TG_BASIS_CAP] = { "approved", "Go ahead", "Daily cap reached" },
    [TG_BASIS_MISSING_EXIT] = { "approved", "Go ahead", "Your last journey had no exit tap" },
    [TG_BASIS_MISSING_ENTRY] = { "approved", "Go ahead", "This journey had no entry tap" },
    [TG_BASIS_TOO_LONG] = { "approved", "Go ahead", "Over the time for a journey" },
    [TG_BASIS_SAME_STOP] = { "approved", "Go ahead", "Same stop as your entry" },
};

static bool has_basis(const struct tg_entry *entry, enum tg_basis basis)
{
    return strcmp(entry->basis, tg_basis_name(basis)) == 0;
}

static bool is_recovery(const struct tg_entry *entry)
{
    return entry->outcome == TG_APPROVED && entry->related != 0 && entry->amount == 0;
}

static struct words words_of(const struct tg_entry *entry)
{
    if (entry->outcome == TG_IN_DOUBT)
        return in_doubt;
    if (entry->outcome == TG_DECLINED)
        return entry->reason < TG_COUNT(refusals) && refusals[entry->reason].look
                   ? refusals[entry->reason]
                   : other_refusal;
    if (entry->kind == TG_KIND_VERIFY)
        return identified;
    if (is_recovery(entry))
        return recovered;
    for (size_t basis = 0; basis < TG_COUNT(admissions); basis++)
        if (admissions[basis].look && has_basis(entry, (enum tg_basis)basis))
            return admissions[basis];
    return plain_fare;
}

static void add_figure(json_t *figures, const struct tg_entry *entry, const char *label,
                       int64_t amount)
{
    char text[TG_MONEY_TEXT_SIZE];

    json_array_append_new(
        figures, json_pack("{ssssss}", "label", label, "amount",
                           tg_money_text(amount, entry->currency, text), "unit",
                           tg_unit_is_points(entry->currency) ? "points" : entry->currency));
}

static void add_charge(json_t *figures, const struct tg_entry *entry)
{
    bool is_free =
        is_recovery(entry) || has_basis(entry, TG_BASIS_ENTRY) || has_basis(entry, TG_BASIS_PASS);

    if (entry->amount > 0)
        add_figure(figures, entry, "Refund", entry->amount);
    else if (entry->amount < 0 || (!is_free && entry->owed == 0))
        add_figure(figures, entry, has_basis(entry, TG_BASIS_DEPOSIT) ? "Deposit" : "Fare",
                   -entry->amount);
    if (entry->owed != 0)
        add_figure(figures, entry, "Owed to you", entry->owed);
    if (entry->autoload != 0)
        add_figure(figures, entry, "Topped up", entry->autoload);
}

/* A balance is shown only where it helps, since the next in the queue can read it too. */
static json_t *figures_of(const struct tg_entry *entry)
{
    json_t *figures = json_array();
    bool paid = entry->outcome == TG_APPROVED && entry->kind != TG_KIND_VERIFY;
    bool is_short = entry->outcome == TG_DECLINED && entry->reason == TG_REASON_FUNDS;

    if (paid)
        add_charge(figures, entry);
    if (is_short && entry->asked < 0)
        add_figure(figures, entry, "Fare", -entry->asked);
    if ((paid || is_short) && entry->balance != TG_NO_BALANCE)
        add_figure(figures, entry, "Balance", entry->balance);
    return figures;
}

static json_t *sign_of(struct words words, json_t *figures, const char *card)
{
    while (strlen(card) > DIGITS_SHOWN)
        card++;
    return json_pack("{sssssssoso?}", "look", words.look, "title", words.title, "advice",
                     words.advice, "figures", figures, "card", json_string(card));
}

json_t *tg_screen_sign(const struct tg_entry *entry)
{
    return sign_of(words_of(entry), figures_of(entry), entry->card);
}

void tg_screen_rest(struct tg_server *server, bool in_service, const char *stop)
{
    tg_server_publish(server, "service",
                      json_pack("{sbso?}", "open", in_service, "stop", json_string(stop)));
}

void tg_screen_show_tap(struct tg_server *server, const struct tg_entry *entry)
{
    tg_server_flash(server, "sign", tg_screen_sign(entry));
}

void tg_screen_show_crowd(struct tg_server *server)
{
    tg_server_flash(server, "sign", sign_of(crowd, json_array(), ""));
}
