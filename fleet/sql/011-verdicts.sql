-- What `reconcile` concludes. Each run replaces it, and no record is ever changed.

CREATE TABLE tapgate.verdicts (
    terminal bigint,
    epoch    integer,
    seq      bigint,
    outcome  text NOT NULL CHECK (outcome IN ('approved', 'declined')),
    -- The transaction that proves it.
    witness_terminal bigint NOT NULL,
    witness_epoch    integer NOT NULL,
    witness_seq      bigint NOT NULL,
    PRIMARY KEY (terminal, epoch, seq)
);

-- The times for which a terminal may have records that are not here: after the last of each epoch,
-- and around a record that is missing or altered. NULL is without end. A settlement bears the time
-- of its doubt, so it marks nothing. Nor does a push, which may have been cut short.
CREATE VIEW tapgate.silences AS
SELECT terminal,
       (SELECT r.time_ms FROM tapgate.records r
        WHERE r.terminal = hole.terminal AND (r.epoch, r.id) < (hole.epoch, hole.id)
          AND r.step <> 'settlement'
        ORDER BY r.epoch DESC, r.id DESC LIMIT 1) AS from_ms,
       (SELECT r.time_ms FROM tapgate.records r
        WHERE r.terminal = hole.terminal AND (r.epoch, r.id) > (hole.epoch, hole.id)
          AND r.step <> 'settlement'
        ORDER BY r.epoch, r.id LIMIT 1) AS to_ms
FROM (SELECT terminal, coalesce(epoch, 0) AS epoch, 9223372036854775807 AS id
      FROM tapgate.terminals FULL JOIN tapgate.epochs USING (terminal)
      UNION ALL
      SELECT terminal, epoch, id FROM tapgate.alarms WHERE kind IN ('gap', 'altered')) hole;

-- By the site's own day. Money is signed as the card sees it; points have the currency PTS.
CREATE VIEW tapgate.totals AS
SELECT day, terminal, currency,
       count(*) FILTER (WHERE outcome = 'approved') AS approved,
       count(*) FILTER (WHERE outcome = 'declined') AS declined,
       count(*) FILTER (WHERE outcome = 'in_doubt') AS in_doubt,
       coalesce(sum(least(amount, 0)) FILTER (WHERE outcome = 'approved'), 0) AS charged,
       coalesce(sum(greatest(amount, 0)) FILTER (WHERE outcome = 'approved'), 0) AS credited,
       coalesce(sum(autoload) FILTER (WHERE outcome = 'approved'), 0) AS autoload,
       coalesce(sum(amount) FILTER (WHERE outcome = 'in_doubt'), 0) AS doubtful
FROM (SELECT (t.time AT TIME ZONE 'UTC' + t.utc_offset * interval '1 second')::date AS day,
             terminal, t.currency, t.amount, t.autoload,
             CASE t.outcome WHEN 'in_doubt' THEN coalesce(v.outcome, t.outcome)
                            ELSE t.outcome END AS outcome
      FROM tapgate.transactions t LEFT JOIN tapgate.verdicts v USING (terminal, epoch, seq)) judged
GROUP BY day, terminal, currency;
