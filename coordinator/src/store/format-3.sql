-- Makes the tables of format 2 into those of format 3. Each outcome was a design with one simulation.

CREATE TABLE simulations (
    id        INTEGER PRIMARY KEY,
    status    TEXT NOT NULL,
    error     TEXT,
    value     REAL,
    worker    TEXT NOT NULL,
    seconds   REAL NOT NULL,
    finished  REAL NOT NULL,
    source    TEXT,
    withdrawn INTEGER NOT NULL
);

CREATE TABLE designs (
    id          INTEGER PRIMARY KEY,
    simulation  INTEGER NOT NULL,
    value       REAL,
    constraints BLOB,
    flaw        TEXT,
    reason      TEXT,
    numbers     BLOB
);

CREATE TABLE parts (
    id    INTEGER PRIMARY KEY,
    point BLOB NOT NULL
);

CREATE TABLE kept (
    design     INTEGER NOT NULL,
    simulation INTEGER NOT NULL,
    name       TEXT NOT NULL,
    files      BLOB NOT NULL,
    PRIMARY KEY (design, simulation)
);

INSERT INTO simulations SELECT id, status, error, simulated, worker, seconds, finished, source, 0 FROM outcomes;
INSERT INTO designs SELECT id, id, value, constraints,
    CASE WHEN undefined NOT NULL THEN 'undefined' WHEN excluded NOT NULL THEN 'excluded' END,
    ifnull(undefined, excluded), NULL FROM outcomes;
DROP TABLE outcomes;
