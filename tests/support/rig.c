#include "tests/support/rig.h"

#include "cardside/pboc/card.h"
#include "core/scheme/cipurse_purse.h"
#include "core/scheme/nrg_purse.h"
#include "core/scheme/pboc_wire.h"
#include "terminal/scheme/cmc.h"
#include "terminal/scheme/pboc.h"

static void open_cmc(struct rig *fixture, enum tg_protocol protocol)
{
    fixture->cmc = cmc_site_new(protocol, 1);
    cmc_site_issue(fixture->cmc);
    fixture->gate = gate_open(&cmc_driver, &fixture->cmc->profile, fixture->cmc->issuing.sams, 1);
    fixture->log_records = CMC_LOG_RECORDS;
}

static void open_pboc(struct rig *fixture, enum tg_protocol protocol)
{
    fixture->pboc = pboc_site_new(protocol, 1);
    pboc_site_issue(fixture->pboc);
    fixture->gate =
        gate_open(&pboc_driver, &fixture->pboc->profile, fixture->pboc->issuing.sams, 1);
    fixture->log_records = PBOC_LOG_RECORDS;
}

static void open_cipurse(struct rig *fixture, enum tg_protocol protocol)
{
    fixture->any = any_site_new(tg_catalogue_find("cipurse"), 1, 1);
    fixture->any->protocol = protocol;
    fixture->gate = any_site_gate(fixture->any, 1);
    fixture->log_records = CIPURSE_LOG_RECORDS;
}

static void open_nrg(struct rig *fixture, enum tg_protocol protocol)
{
    fixture->any = any_site_new(tg_catalogue_find("nrg"), 1, 1);
    fixture->any->protocol = protocol;
    fixture->gate = any_site_gate(fixture->any, 1);
    fixture->log_records = NRG_LOG_RECORDS;
}

static int start(void **state, void (*open_site)(struct rig *, enum tg_protocol),
                 enum tg_protocol protocol)
{
    static struct rig fixture;

    if (enter_scratch(state) != 0)
        return -1;
    fixture = (struct rig){ 0 };
    open_site(&fixture, protocol);
    fixture.card = rig_card(&fixture, "1000000000000001");
    assert_told(gate_run(fixture.gate, fixture.card, CREDIT(1000)), "approved 1000 1000");
    *state = &fixture;
    return 0;
}

int rig_cmc_t1(void **state)
{
    return start(state, open_cmc, TG_PROTOCOL_T1);
}

int rig_cmc_t0(void **state)
{
    return start(state, open_cmc, TG_PROTOCOL_T0);
}

int rig_pboc_t1(void **state)
{
    return start(state, open_pboc, TG_PROTOCOL_T1);
}

int rig_pboc_t0(void **state)
{
    return start(state, open_pboc, TG_PROTOCOL_T0);
}

int rig_cipurse_t1(void **state)
{
    return start(state, open_cipurse, TG_PROTOCOL_T1);
}

int rig_cipurse_t0(void **state)
{
    return start(state, open_cipurse, TG_PROTOCOL_T0);
}

int rig_nrg_t1(void **state)
{
    return start(state, open_nrg, TG_PROTOCOL_T1);
}

int rig_nrg_t0(void **state)
{
    return start(state, open_nrg, TG_PROTOCOL_T0);
}

void rig_finish(struct rig *fixture)
{
    gate_close(fixture->gate);
    if (fixture->other)
        gate_close(fixture->other);
    if (fixture->any)
        any_site_free(fixture->any);
    else if (fixture->cmc)
        cmc_site_free(fixture->cmc);
    else
        pboc_site_free(fixture->pboc);
}

struct tg_link *rig_card_of(struct rig *fixture, const struct tg_card_order *order)
{
    if (fixture->any)
        return any_site_card_of(fixture->any, order);
    return fixture->cmc ? cmc_site_card_of(fixture->cmc, order)
                        : pboc_site_card_of(fixture->pboc, &pboc_card_kind, order);
}

struct tg_link *rig_card(struct rig *fixture, const char *id)
{
    struct tg_card_order order = { id, ANY_SITE_FIRST_DAY, .last_day = ANY_SITE_LAST_DAY };

    if (fixture->any)
        return rig_card_of(fixture, &order);
    return fixture->cmc ? cmc_site_card(fixture->cmc, id, 0) : pboc_site_card(fixture->pboc, id);
}

static enum tg_status open_other_sam(void *site, const struct tg_scheme *scheme, enum tg_role role,
                                     struct tg_link **link, struct tg_error *error)
{
    (void)scheme;
    (void)role;
    (void)error;
    *link = ((struct rig *)site)->other_sam;
    return TG_OK;
}

struct gate *rig_other(struct rig *fixture)
{
    if (fixture->any) {
        any_site_add_terminal(fixture->any);
        return fixture->other = any_site_gate(fixture->any, 2);
    }
    struct tg_issuing *issuing = fixture->cmc ? &fixture->cmc->issuing : &fixture->pboc->issuing;

    issuing->terminal = 2;
    fixture->other_sam =
        fixture->cmc ? cmc_site_sam(fixture->cmc, "combo") : pboc_site_sam(fixture->pboc, "combo");
    issuing->terminal = 1;
    fixture->other = gate_open(fixture->gate->driver, issuing->profile,
                               (struct tg_sams){ open_other_sam, fixture }, 2);
    return fixture->other;
}
