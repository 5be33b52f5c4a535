-- What the journals hold. Every key starts with the terminal, so the tables could be sharded by it.

-- One unbranched run of a terminal's records, numbered from 1. A new journal starts one. So does a
-- restored journal where it parts from what is here; it shares the earlier records with its parent.
CREATE TABLE tapgate.epochs (
    terminal   bigint,
    epoch      integer,
    origin     bytea NOT NULL,            -- the journal's own random epoch
    parent     integer,
    shared_seq bigint NOT NULL DEFAULT 0, -- transactions up to this one began before the parting
    last_id    bigint NOT NULL,
    last_hash  bytea NOT NULL,
    started_at timestamptz NOT NULL DEFAULT now(),
    pushed_at  timestamptz NOT NULL DEFAULT now(), -- also by a push with nothing new
    PRIMARY KEY (terminal, epoch)
) WITH (fillfactor = 50);
CREATE INDEX ON tapgate.epochs (origin);

-- A row of a journal, in the journal's order. Text that is not UTF-8, or that starts with \x, is
-- written as \x and hex.
CREATE TYPE tapgate.record AS (
    id bigint, tap bigint, seq bigint, step text,
    time_ms bigint, utc_offset bigint, boot bigint, uptime_ms bigint,
    terminal bigint, stop text, route text,
    kind text, outcome text, reason text,
    scheme text, card text, currency text,
    asked bigint, amount bigint, autoload bigint, opening bigint, balance bigint, owed bigint,
    related bigint, repays bigint, evidence bytea, receipt bytea,
    behind_ms bigint, passed_ms bigint, leap_ms bigint, counter bigint, strikes bigint,
    mode text, rider text, basis text,
    rules bytea, hash bytea, trace bytea
);

-- A transaction is (terminal, began_in, seq). `began_in` is the record's own epoch, unless a
-- restored journal settles what began before the parting.
CREATE TABLE tapgate.records (
    epoch    integer,
    began_in integer NOT NULL,
    LIKE tapgate.record,
    PRIMARY KEY (terminal, epoch, id)
) PARTITION BY HASH (terminal);

DO $$
BEGIN
    FOR part IN 0..15 LOOP
        EXECUTE format('CREATE TABLE tapgate.records_%s PARTITION OF tapgate.records'
                       ' FOR VALUES WITH (MODULUS 16, REMAINDER %1$s)', part);
    END LOOP;
END $$;

CREATE INDEX ON tapgate.records (terminal, repays) WHERE repays IS NOT NULL;

-- Each is stored once for the whole fleet, under its SHA-256.
CREATE TABLE tapgate.rule_sets (hash bytea PRIMARY KEY, text bytea NOT NULL);
CREATE TABLE tapgate.tariffs (hash bytea PRIMARY KEY, block bytea NOT NULL);

-- Records that do not have the hash they claim, or whose hash cannot be checked. They are evidence,
-- and count in no total.
CREATE TABLE tapgate.quarantine (
    epoch integer,
    LIKE tapgate.record,
    PRIMARY KEY (terminal, epoch, id)
);

CREATE TABLE tapgate.alarms (
    terminal  bigint,
    epoch     integer,
    kind      text CHECK (kind IN ('altered', 'gap', 'behind', 'diverged', 'rules')),
    id        bigint, -- the record at which it was noticed
    detail    text NOT NULL,
    raised_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (terminal, epoch, kind, id)
);

-- The epoch in which a transaction began, given one whose records mention it.
CREATE FUNCTION tapgate.began_in(terminal bigint, epoch integer, seq bigint) RETURNS integer
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE line AS (
        SELECT e.* FROM tapgate.epochs e WHERE e.terminal = $1 AND e.epoch = $2
        UNION ALL
        SELECT e.* FROM line JOIN tapgate.epochs e ON e.terminal = $1 AND e.epoch = line.parent
        WHERE $3 <= line.shared_seq)
    SELECT min(line.epoch) FROM line
$$;

-- Each transaction once, as its terminal last knew it. A restored journal may doubt again what was
-- already known, so a known outcome outranks a later doubt.
CREATE VIEW tapgate.transactions AS
SELECT terminal, began_in AS epoch, seq,
       timestamptz 'epoch' + time_ms * interval '1 millisecond' AS time, utc_offset,
       kind, outcome, reason, scheme, card, amount, balance, currency, autoload, asked,
       CASE WHEN owed > 0 AND EXISTS (
                SELECT FROM tapgate.records refund
                WHERE refund.terminal = present.terminal AND refund.repays = present.seq
                  AND refund.outcome = 'approved'
                  AND tapgate.began_in(refund.terminal, refund.epoch, refund.repays)
                      = present.began_in)
            THEN 0 ELSE owed END AS owed,
       related, counter, behind_ms AS clock_behind_ms, basis, rider,
       opening, stop, route, mode
FROM (SELECT DISTINCT ON (terminal, began_in, seq) *
      FROM tapgate.records
      ORDER BY terminal, began_in, seq, outcome = 'in_doubt', epoch DESC, id DESC) present;
