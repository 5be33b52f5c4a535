-- The journal's hash, worked out from the columns as they will be stored. Each value has one stored
-- form; any other makes the hash NULL. The planner inlines all of these.

CREATE FUNCTION tapgate.hashed_number(tag bytea, value bigint) RETURNS bytea
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN value = 0 THEN '' ELSE tag || int8send(value) END
$$;

CREATE FUNCTION tapgate.hashed_optional(tag bytea, value bigint) RETURNS bytea
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN value IS NULL THEN '' WHEN value <> 0 THEN tag || int8send(value) END
$$;

CREATE FUNCTION tapgate.hashed_balance(tag bytea, value bigint) RETURNS bytea
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN value IS NULL THEN tag || '\x8000000000000000'::bytea
                WHEN value >= -9223372036854775807 THEN tapgate.hashed_number(tag, value) END
$$;

CREATE FUNCTION tapgate.hashed_bytes(tag bytea, value bytea) RETURNS bytea
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN value IS NULL THEN ''
                WHEN length(value) BETWEEN 1 AND 255
                THEN set_byte(tag || '\x00'::bytea, 1, length(value)) || value END
$$;

CREATE FUNCTION tapgate.hashed_name(tag bytea, value text) RETURNS bytea
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN value IS NULL THEN ''
                WHEN octet_length(value) BETWEEN 1 AND 255
                THEN set_byte(tag || '\x00'::bytea, 1, octet_length(value))
                     || convert_to(value, 'UTF8') END
$$;

CREATE FUNCTION tapgate.hashed_text(tag bytea, value text) RETURNS bytea
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN starts_with(value, '\x')
                THEN tapgate.hashed_bytes(tag, decode(substr(value, 3), 'hex'))
                ELSE tapgate.hashed_name(tag, value) END
$$;

CREATE FUNCTION tapgate.record_hash(previous bytea, r tapgate.record) RETURNS bytea
LANGUAGE sql STABLE AS $$
    SELECT sha256(previous || int8send(r.id) || int8send(r.tap)
        || tapgate.hashed_number('\x01', r.seq)
        || tapgate.hashed_name('\x02', r.step)
        || tapgate.hashed_number('\x03', r.time_ms)
        || tapgate.hashed_number('\x04', r.utc_offset)
        || tapgate.hashed_optional('\x05', r.boot)
        || tapgate.hashed_number('\x06', r.uptime_ms)
        || tapgate.hashed_number('\x07', r.terminal)
        || tapgate.hashed_text('\x08', r.stop)
        || tapgate.hashed_text('\x09', r.route)
        || tapgate.hashed_name('\x0a', r.kind)
        || tapgate.hashed_name('\x0b', r.outcome)
        || tapgate.hashed_name('\x0c', r.reason)
        || tapgate.hashed_text('\x0d', r.scheme)
        || tapgate.hashed_text('\x0e', r.card)
        || tapgate.hashed_text('\x0f', r.currency)
        || tapgate.hashed_number('\x10', r.asked)
        || tapgate.hashed_number('\x11', r.amount)
        || tapgate.hashed_number('\x12', r.autoload)
        || tapgate.hashed_balance('\x13', r.opening)
        || tapgate.hashed_balance('\x14', r.balance)
        || tapgate.hashed_number('\x15', r.owed)
        || tapgate.hashed_optional('\x16', r.related)
        || tapgate.hashed_optional('\x17', r.repays)
        || tapgate.hashed_bytes('\x18', r.evidence)
        || tapgate.hashed_bytes('\x19', r.receipt)
        || tapgate.hashed_optional('\x1a', r.behind_ms)
        || tapgate.hashed_optional('\x1b', r.passed_ms)
        || tapgate.hashed_optional('\x1c', r.leap_ms)
        || tapgate.hashed_optional('\x1d', r.counter)
        || tapgate.hashed_optional('\x1e', r.strikes)
        || tapgate.hashed_text('\x1f', r.mode)
        || tapgate.hashed_text('\x20', r.rider)
        || tapgate.hashed_text('\x21', r.basis)
        || '\x00'::bytea
        || CASE WHEN r.rules IS NULL THEN '\x00'
                WHEN length(r.rules) = 32 THEN '\x20'::bytea || r.rules END
        || CASE WHEN r.trace IS NULL THEN ''
                WHEN length(r.trace) BETWEEN 1 AND 32768 THEN r.trace END)
$$;
