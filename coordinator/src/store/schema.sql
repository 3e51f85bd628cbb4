-- Format 3 of run.db. Arrays of numbers are blobs of little-endian 64-bit values.

-- The keys are "header", "summary", "checkpoint" and "front", each with JSON. The header holds the
-- present study, the hashes of its files and of what it imports, its cases and its measurements. The front
-- has ids, and may be missing.
CREATE TABLE run (
    key   TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- The headers from before each amendment. Points and outputs stay as their own version had them.
CREATE TABLE versions (
    number INTEGER PRIMARY KEY,
    end_id INTEGER NOT NULL,  -- its designs lie below this id
    header TEXT NOT NULL
);

-- The optimiser's own state: one row.
CREATE TABLE optimizer (
    id    INTEGER PRIMARY KEY CHECK (id = 0),
    state BLOB NOT NULL
);

-- In an asynchronous search the last one grows, and `distribution` is that at its first candidate.
CREATE TABLE rounds (
    iteration    INTEGER PRIMARY KEY,
    first_id     INTEGER NOT NULL,
    count        INTEGER NOT NULL,
    -- The mean of each coordinate, then the spread of each; of logarithms where the scale is "log".
    distribution BLOB NOT NULL
);

-- Consecutive candidates of one round, in chunks of about 128 KiB. Imported ones belong to no round,
-- and carry the number of the next.
CREATE TABLE candidates (
    first_id     INTEGER PRIMARY KEY,
    iteration    INTEGER NOT NULL,
    fingerprints BLOB NOT NULL,
    points       BLOB NOT NULL
);

-- Each finished simulation. The id of a design's first is that of the design. That of any other is
-- 2^60 + 2^20 * design + index. The cases at the last level come first, and then those at each level before it.
-- With scatter, all those indices come again for each numbered part.
CREATE TABLE simulations (
    id        INTEGER PRIMARY KEY,
    status    TEXT NOT NULL,    -- "ok", "failed", "timeout" or "stopped"
    error     TEXT,
    value     REAL,             -- the output "value"
    worker    TEXT NOT NULL,    -- empty if it is imported, or copied from an earlier design
    seconds   REAL NOT NULL,
    finished  REAL NOT NULL,    -- seconds of the run's own wall time
    source    TEXT,             -- where it was imported from
    withdrawn INTEGER NOT NULL  -- that source no longer has it
);

-- Each candidate that is settled. Its score is worked out from the outputs, and again at each amendment.
CREATE TABLE designs (
    id          INTEGER PRIMARY KEY,
    simulation  INTEGER NOT NULL,  -- the one that stands for it
    value       REAL,              -- of the goal; with several goals, an array
    constraints BLOB,
    flaw        TEXT,              -- "undefined", "excluded", "partial" or "stopped": why it cannot be the answer
    reason      TEXT,
    -- If it is partial, the number of goals and what the search takes those and the constraints to be.
    -- Otherwise, under noise, the goal and the constraints in each case.
    numbers     BLOB
);

-- With scatter, the design's inputs as each simulation of a part had them.
CREATE TABLE parts (
    id    INTEGER PRIMARY KEY,
    point BLOB NOT NULL
);

-- The files that `keep` has brought back, laid out as `FilesPart` in coordinator.proto.
CREATE TABLE kept (
    design     INTEGER NOT NULL,
    simulation INTEGER NOT NULL,  -- its index
    name       TEXT NOT NULL,     -- of its case's folder
    files      BLOB NOT NULL,
    PRIMARY KEY (design, simulation)
);

-- A simulation's other outputs, laid out as `Result.outputs` in coordinator.proto.
CREATE TABLE outputs (
    id     INTEGER PRIMARY KEY,
    packed BLOB NOT NULL
);

-- What timing decided in an asynchronous search, in order. From it and the results, the same release
-- derives the same candidates again. The events are those of search/src/control/journal.rs.
CREATE TABLE journal (
    number INTEGER PRIMARY KEY,
    event  TEXT NOT NULL,  -- "told" gives the order in which results were told
    value  INTEGER         -- an id or a count
);

-- Each worker process that has joined, as it was when last seen.
CREATE TABLE workers (
    instance  INTEGER PRIMARY KEY,
    name      TEXT NOT NULL,
    slots     INTEGER NOT NULL,
    busy      INTEGER NOT NULL,
    connected INTEGER NOT NULL,
    set_aside TEXT,             -- the reason
    host      TEXT
);
