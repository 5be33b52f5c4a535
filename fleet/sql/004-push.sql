-- What `push` calls. A record is known by its journal's origin, its id and its hash.

-- A batch locks its terminal's row. An advisory lock would not do: any role may hold any of those.
CREATE TABLE tapgate.turns (terminal bigint PRIMARY KEY);

-- A record in quarantine keeps its place, so that the sound ones after it still arrive.
CREATE VIEW tapgate.places AS
SELECT terminal, epoch, id, tap, hash FROM tapgate.records
UNION ALL
SELECT terminal, epoch, id, tap, hash FROM tapgate.quarantine;

CREATE FUNCTION tapgate.holders(origin bytea, id bigint, hash bytea) RETURNS SETOF tapgate.places
LANGUAGE sql STABLE AS $$
    SELECT p.* FROM tapgate.epochs e,
        LATERAL (SELECT * FROM tapgate.places p
                 WHERE p.terminal = e.terminal AND p.epoch = e.epoch AND p.id = $2 LIMIT 1) p
    WHERE e.origin = $1 AND e.last_id >= $2 AND p.hash = $3
$$;

-- Gives the alarm back, whether or not it was raised before.
CREATE FUNCTION tapgate.raise_alarm(e tapgate.epochs, kind text, id bigint, detail text)
RETURNS tapgate.alarms LANGUAGE sql AS $$
    INSERT INTO tapgate.alarms VALUES (e.terminal, e.epoch, $2, $3, $4) ON CONFLICT DO NOTHING;
    SELECT e.terminal, e.epoch, $2, $3, $4, now()
$$;

-- The last record of each epoch of a journal. Asking is also the terminal's sign of life.
CREATE FUNCTION tapgate.heads(origin bytea) RETURNS TABLE (id bigint, hash text)
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    UPDATE tapgate.epochs SET pushed_at = now()
    WHERE (terminal, epoch) = (
        SELECT terminal, epoch FROM tapgate.epochs e
        WHERE e.origin = $1 AND terminal = coalesce(tapgate.caller(), terminal)
        ORDER BY started_at DESC LIMIT 1);
    SELECT last_id, encode(last_hash, 'hex') FROM tapgate.epochs e
    WHERE e.origin = $1 AND terminal = coalesce(tapgate.caller(), terminal)
    ORDER BY last_id DESC
$$;

CREATE FUNCTION tapgate.holds(origin bytea, id bigint, hash bytea) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT EXISTS (SELECT FROM tapgate.holders($1, $2, $3) h
                   WHERE h.terminal = coalesce(tapgate.caller(), h.terminal))
$$;

-- For a journal whose last record is here, and is not the last of its epoch.
CREATE FUNCTION tapgate.report_behind(origin bytea, id bigint, hash bytea)
RETURNS SETOF tapgate.alarms
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT a.* FROM tapgate.epochs e,
        tapgate.raise_alarm(e, 'behind', $2, format(
            'the journal ends at record %s and the server has %s: an older copy was put back',
            $2, e.last_id)) a
    WHERE (e.terminal, e.epoch) = (
        SELECT l.terminal, l.epoch FROM tapgate.epochs l
        WHERE l.origin = $1 AND l.last_id > $2
          AND l.terminal = coalesce(tapgate.caller(), l.terminal)
          AND ($2 = 0 OR (l.terminal, l.epoch) IN
                         (SELECT terminal, epoch FROM tapgate.holders($1, $2, $3)))
        ORDER BY l.epoch LIMIT 1)
$$;

CREATE FUNCTION tapgate.has_rule_set(hash bytea) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    SELECT EXISTS (SELECT FROM tapgate.rule_sets r WHERE r.hash = $1)
$$;

CREATE FUNCTION tapgate.has_tariff(hash bytea) RETURNS boolean
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    SELECT EXISTS (SELECT FROM tapgate.tariffs t WHERE t.hash = $1)
$$;

-- The server works out the key, so that no terminal can put false rules under another's hash.
CREATE FUNCTION tapgate.add_rule_set(text bytea) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    INSERT INTO tapgate.rule_sets VALUES (sha256($1), $1) ON CONFLICT DO NOTHING
$$;

CREATE FUNCTION tapgate.add_tariff(block bytea) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    INSERT INTO tapgate.tariffs VALUES (sha256($1), $1) ON CONFLICT DO NOTHING
$$;

-- Whether a rule set is here, with the tariff that its first line may name.
CREATE FUNCTION tapgate.rules_are_whole(hash bytea) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT EXISTS (
        SELECT FROM tapgate.rule_sets r,
            substring(encode(substr(r.text, 1, 71), 'escape'), '^tariff=([0-9A-Fa-f]{64})') named
        WHERE r.hash = $1 AND (named IS NULL OR tapgate.has_tariff(decode(named, 'hex'))))
$$;

-- Walks the chain: gives the ids of the records that fail it, and where each rule set first occurs.
CREATE FUNCTION tapgate.check_batch(sender bigint, previous bytea, batch tapgate.record[],
                                    OUT unsound bigint[], OUT rules bytea[], OUT rules_at bigint[])
LANGUAGE plpgsql STABLE AS $$
DECLARE
    r tapgate.record;
    expected bigint := batch[1].id;
BEGIN
    SELECT '{}', '{}', '{}' INTO unsound, rules, rules_at;
    FOREACH r IN ARRAY batch LOOP
        IF (r.id = expected AND r.id > 0 AND length(r.hash) = 32) IS NOT TRUE THEN
            RAISE invalid_parameter_value USING
                MESSAGE = 'the records of a batch must follow one another, each with a hash';
        ELSIF (tapgate.record_hash(previous, r) = r.hash) IS NOT TRUE THEN
            unsound := unsound || r.id;
        ELSIF r.terminal <> sender THEN
            RAISE insufficient_privilege USING
                MESSAGE = format('record %s is not terminal %s''s', r.id, sender);
        ELSIF r.rules IS NOT NULL AND r.rules <> ALL (rules) THEN
            rules := rules || r.rules;
            rules_at := rules_at || r.id;
        END IF;
        previous := r.hash;
        expected := expected + 1;
    END LOOP;
END $$;

CREATE FUNCTION tapgate.start_epoch(terminal bigint, origin bytea, parent integer, shared_seq bigint)
RETURNS tapgate.epochs LANGUAGE sql AS $$
    INSERT INTO tapgate.epochs (terminal, epoch, origin, parent, shared_seq, last_id, last_hash)
    SELECT $1, coalesce(max(epoch), 0) + 1, $2, $3, $4, 0, $2
    FROM tapgate.epochs e WHERE e.terminal = $1
    RETURNING *
$$;

-- The last record before this id that is here, in the epoch or else in another of its journal.
CREATE FUNCTION tapgate.last_before(own tapgate.epochs, id bigint) RETURNS bigint
LANGUAGE sql STABLE AS $$
    SELECT coalesce((
        SELECT p.id FROM tapgate.epochs e,
            LATERAL (SELECT p.id FROM tapgate.places p
                     WHERE p.terminal = e.terminal AND p.epoch = e.epoch AND p.id < $2
                     ORDER BY p.id DESC LIMIT 1) p
        WHERE e.origin = own.origin
        ORDER BY (e.terminal, e.epoch) = (own.terminal, own.epoch) DESC, p.id DESC LIMIT 1), 0)
$$;

-- What each gap alarm of a journal still lacks: the records between two ids. `hash` is the second's.
CREATE FUNCTION tapgate.gaps(origin bytea) RETURNS TABLE (id bigint, hash text, after bigint)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT tapgate.caller();
    SELECT a.id, (SELECT encode(p.hash, 'hex') FROM tapgate.places p
                  WHERE p.terminal = e.terminal AND p.epoch = e.epoch AND p.id = a.id LIMIT 1),
           tapgate.last_before(e, a.id)
    FROM tapgate.epochs e JOIN tapgate.alarms a USING (terminal, epoch)
    WHERE e.origin = $1 AND a.kind = 'gap' AND terminal = coalesce(tapgate.caller(), terminal)
    ORDER BY a.id
$$;

-- The epoch for new records that do not simply follow a head, and the alarm that they call for.
CREATE FUNCTION tapgate.choose_epoch(sender bigint, journal bytea, previous bytea, new_ids bigint[],
                                     OUT chosen tapgate.epochs, OUT alarms tapgate.alarms[])
LANGUAGE plpgsql AS $$
DECLARE
    first bigint := new_ids[1];
    before tapgate.places;
BEGIN
    SELECT * INTO before FROM tapgate.holders(journal, first - 1, previous)
    ORDER BY terminal = sender DESC LIMIT 1;
    SELECT * INTO chosen FROM tapgate.epochs WHERE terminal = sender AND origin = journal
    ORDER BY (terminal = before.terminal AND epoch = before.epoch) IS TRUE DESC, epoch DESC LIMIT 1;
    IF NOT FOUND THEN
        chosen := tapgate.start_epoch(sender, journal, NULL, 0);
    ELSIF EXISTS (SELECT FROM tapgate.places
                  WHERE terminal = sender AND epoch = chosen.epoch AND id = ANY (new_ids))
          OR (before.id IS NULL AND previous IS NOT NULL
              AND EXISTS (SELECT FROM tapgate.places
                          WHERE terminal = sender AND epoch = chosen.epoch AND id = first - 1)) THEN
        chosen := tapgate.start_epoch(sender, journal, chosen.epoch, coalesce(before.tap, 0));
        alarms := alarms || tapgate.raise_alarm(chosen, 'diverged', first, format(
            'from record %s the journal differs from epoch %s: it was restored or rewritten;'
            ' both are kept', first, chosen.parent));
    END IF;
    IF before.id IS NULL AND (first, previous) IS DISTINCT FROM (1, journal) THEN
        alarms := alarms || tapgate.raise_alarm(chosen, 'gap', first, format(
            'the server lacks records %s to %s, which the journal has pruned or lost;'
            ' push a copy that has them before deleting this alarm',
            least(tapgate.last_before(chosen, first) + 1, first - 1), first - 1));
    END IF;
END $$;

-- Each is filed under the sender, whichever terminal it names.
CREATE FUNCTION tapgate.set_aside(e tapgate.epochs, unsound tapgate.record[])
RETURNS SETOF tapgate.alarms LANGUAGE plpgsql AS $$
DECLARE
    r tapgate.record;
BEGIN
    FOREACH r IN ARRAY unsound LOOP
        RETURN NEXT tapgate.raise_alarm(e, 'altered', r.id, format(
            'record %s, which names terminal %s, fails the chain; it is in tapgate.quarantine',
            r.id, r.terminal));
        r.terminal := e.terminal;
        INSERT INTO tapgate.quarantine SELECT e.epoch, (r).*;
    END LOOP;
END $$;

-- Stores a run of records, all or none, and gives the alarms that they raised. `previous` is the
-- hash before the first, if the journal has it. Sending a record again changes nothing.
CREATE FUNCTION tapgate.add_records(sender bigint, journal bytea, previous bytea,
                                    batch tapgate.record[]) RETURNS SETOF tapgate.alarms
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    first bigint := batch[1].id;
    last tapgate.record := batch[cardinality(batch)];
    e tapgate.epochs;
    new_ids bigint[]; -- NULL for all
    checked record;
    choice record;
BEGIN
    PERFORM tapgate.act_for(sender);
    IF (length(journal) = 32 AND coalesce(length(previous), 32) = 32
        AND cardinality(batch) BETWEEN 1 AND 10000) IS NOT TRUE THEN
        RAISE invalid_parameter_value USING
            MESSAGE = 'a batch has 1 to 10000 records, and a hash has 32 bytes';
    END IF;
    -- The terminal will drop what is acknowledged.
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    INSERT INTO tapgate.turns VALUES (sender) ON CONFLICT DO NOTHING;
    PERFORM FROM tapgate.turns WHERE terminal = sender FOR UPDATE;

    SELECT * INTO e FROM tapgate.epochs
    WHERE terminal = sender AND origin = journal AND last_id = first - 1
      AND last_hash = coalesce(previous, last_hash)
    ORDER BY epoch DESC LIMIT 1;
    previous := coalesce(previous, e.last_hash);
    checked := tapgate.check_batch(sender, previous, batch);
    IF e.epoch IS NULL THEN
        new_ids := ARRAY(SELECT r.id FROM unnest(batch) r
                         WHERE NOT EXISTS (SELECT FROM tapgate.holders(journal, r.id, r.hash) h
                                           WHERE h.terminal = sender) ORDER BY r.id);
        IF new_ids = '{}' THEN
            RETURN;
        ELSIF new_ids[1] > first THEN
            previous := batch[new_ids[1] - first].hash;
        END IF;
        choice := tapgate.choose_epoch(sender, journal, previous, new_ids);
        e := choice.chosen;
        RETURN QUERY SELECT * FROM unnest(choice.alarms);
    END IF;

    INSERT INTO tapgate.records
    SELECT e.epoch, CASE WHEN r.seq > e.shared_seq THEN e.epoch
                         ELSE tapgate.began_in(sender, e.epoch, r.seq) END, r.*
    FROM unnest(batch) r
    WHERE r.id <> ALL (checked.unsound) AND (new_ids IS NULL OR r.id = ANY (new_ids));
    UPDATE tapgate.epochs SET last_id = last.id, last_hash = last.hash, pushed_at = now()
    WHERE terminal = sender AND epoch = e.epoch AND last_id < last.id;

    IF checked.unsound <> '{}' THEN
        RETURN QUERY SELECT * FROM tapgate.set_aside(e, ARRAY(
            SELECT r FROM unnest(batch) r
            WHERE r.id = ANY (checked.unsound) AND (new_ids IS NULL OR r.id = ANY (new_ids))));
    END IF;
    RETURN QUERY
    SELECT a.* FROM (SELECT * FROM unnest(checked.rules, checked.rules_at) used (hash, id)
                     WHERE NOT tapgate.rules_are_whole(hash) OFFSET 0) lacking,
        tapgate.raise_alarm(e, 'rules', id, format(
            'the rule set %s, or its tariff, is missing or altered', encode(hash, 'hex'))) a;
END $$;

GRANT EXECUTE ON FUNCTION tapgate.heads, tapgate.holds, tapgate.report_behind, tapgate.has_rule_set,
    tapgate.has_tariff, tapgate.add_rule_set, tapgate.add_tariff, tapgate.add_records, tapgate.gaps
TO tapgate_terminal;
