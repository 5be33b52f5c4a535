-- Deny lists and fare feeds on their way to the terminals.

CREATE TABLE tapgate.publications (
    kind         text CHECK (kind IN ('deny', 'feed')),
    version      bigint,
    parts        integer NOT NULL DEFAULT 0,
    hash         bytea, -- from 32 zero bytes, the SHA-256 of itself and each part in turn
    published_at timestamptz NOT NULL DEFAULT now(),
    published_by name NOT NULL DEFAULT session_user,
    PRIMARY KEY (kind, version)
);

-- Of the newest version only. A deny list is one card a line; a feed is a zip.
CREATE TABLE tapgate.parts (
    kind    text,
    version bigint,
    part    integer, -- from 0
    bytes   bytea NOT NULL,
    PRIMARY KEY (kind, version, part),
    FOREIGN KEY (kind, version) REFERENCES tapgate.publications
);

CREATE TABLE tapgate.holdings (
    terminal  bigint,
    kind      text,
    version   bigint,
    refusal   text, -- why its last pull did not install the newest
    pulled_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (terminal, kind)
);

-- No row if nothing is published. `is_noted` is false if the caller is not known to have it.
CREATE FUNCTION tapgate.newest(kind text)
RETURNS TABLE (version bigint, parts integer, hash text, is_noted integer)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    own bigint := tapgate.caller();
BEGIN
    RETURN QUERY
    SELECT p.version, p.parts, encode(p.hash, 'hex'),
           (own IS NULL OR EXISTS (
                SELECT FROM tapgate.holdings h
                WHERE h.terminal = own AND h.kind = $1 AND h.version = p.version))::integer
    FROM tapgate.publications p WHERE p.kind = $1 ORDER BY p.version DESC LIMIT 1;
END $$;

CREATE FUNCTION tapgate.part(kind text, version bigint, part integer) RETURNS bytea
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    SELECT p.bytes FROM tapgate.parts p WHERE p.kind = $1 AND p.version = $2 AND p.part = $3;
$$;

-- With a refusal, the terminal keeps the version that it had. An administrator leaves no note.
CREATE FUNCTION tapgate.note_pull(kind text, version bigint, refusal text) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO tapgate.holdings AS old (terminal, kind, version, refusal)
    SELECT own, p.kind, CASE WHEN $3 IS NULL THEN p.version END, left($3, 500)
    FROM tapgate.caller() own, tapgate.publications p
    WHERE own IS NOT NULL AND p.kind = $1 AND p.version = $2
    ON CONFLICT (terminal, kind) DO UPDATE
    SET version = coalesce(excluded.version, old.version), refusal = excluded.refusal,
        pulled_at = now()
$$;

GRANT EXECUTE ON FUNCTION tapgate.newest, tapgate.part, tapgate.note_pull TO tapgate_terminal;

CREATE VIEW tapgate.standing AS
SELECT terminal, pushed_at, greatest(pushed_at, deny.pulled_at, feed.pulled_at) AS contact_at,
       (SELECT timestamptz 'epoch' + r.time_ms * interval '1 millisecond' FROM tapgate.records r
        WHERE r.terminal = known.terminal AND r.step <> 'settlement'
        ORDER BY r.epoch DESC, r.id DESC LIMIT 1) AS record_at,
       (SELECT count(*) FROM tapgate.alarms a WHERE a.terminal = known.terminal) AS alarms,
       deny.version AS deny, feed.version AS feed, coalesce(feed.refusal, deny.refusal) AS refusal
FROM (SELECT terminal, max(pushed_at) AS pushed_at
      FROM tapgate.terminals FULL JOIN tapgate.epochs USING (terminal) GROUP BY terminal) known
LEFT JOIN (SELECT * FROM tapgate.holdings WHERE kind = 'deny') deny USING (terminal)
LEFT JOIN (SELECT * FROM tapgate.holdings WHERE kind = 'feed') feed USING (terminal);
