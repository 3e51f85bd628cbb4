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
    undefined   TEXT,
    excluded    TEXT
);

INSERT INTO simulations SELECT id, status, error, simulated, worker, seconds, finished, source, 0 FROM outcomes;
INSERT INTO designs SELECT id, id, value, constraints, undefined, excluded FROM outcomes;
DROP TABLE outcomes;
