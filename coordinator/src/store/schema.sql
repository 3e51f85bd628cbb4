-- Format 1 of run.db. Arrays of numbers are blobs of little-endian 64-bit values.

-- The keys are "header", "summary" and "checkpoint", each with JSON.
CREATE TABLE run (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The optimiser's own state: one row.
CREATE TABLE optimizer (
    id    INTEGER PRIMARY KEY CHECK (id = 0),
    state BLOB NOT NULL
);

CREATE TABLE rounds (
    iteration    INTEGER PRIMARY KEY,
    first_id     INTEGER NOT NULL,
    count        INTEGER NOT NULL,
    -- The mean of each coordinate, then the spread of each; of logarithms where the scale is "log".
    distribution BLOB NOT NULL
);

-- Consecutive candidates of one round, in chunks of about 128 KiB.
CREATE TABLE candidates (
    first_id     INTEGER PRIMARY KEY,
    iteration    INTEGER NOT NULL,
    fingerprints BLOB NOT NULL,
    points       BLOB NOT NULL
);

-- A candidate without a row here has not been evaluated yet.
CREATE TABLE outcomes (
    id          INTEGER PRIMARY KEY,
    status      TEXT NOT NULL,  -- "ok", "failed" or "timeout"
    value       REAL,
    constraints BLOB,
    error       TEXT,
    worker      TEXT NOT NULL,
    seconds     REAL NOT NULL,
    finished    REAL NOT NULL   -- seconds of the run's own wall time
);

-- Each worker process that has joined, as it was when last seen.
CREATE TABLE workers (
    instance  INTEGER PRIMARY KEY,
    name      TEXT NOT NULL,
    slots     INTEGER NOT NULL,
    busy      INTEGER NOT NULL,
    connected INTEGER NOT NULL,
    set_aside TEXT              -- the reason
);
