-- Makes the tables of format 1 into those of format 2. migrate.rs fills in the rest.

ALTER TABLE outcomes ADD COLUMN undefined TEXT;
ALTER TABLE outcomes ADD COLUMN excluded TEXT;
ALTER TABLE outcomes ADD COLUMN source TEXT;
ALTER TABLE outcomes ADD COLUMN simulated REAL;
UPDATE outcomes SET simulated = value;
ALTER TABLE workers ADD COLUMN host TEXT;

CREATE TABLE outputs (
    id     INTEGER PRIMARY KEY,
    packed BLOB NOT NULL
);

CREATE TABLE versions (
    number INTEGER PRIMARY KEY,
    end_id INTEGER NOT NULL,
    header TEXT NOT NULL
);

CREATE TABLE journal (
    number INTEGER PRIMARY KEY,
    event  TEXT NOT NULL,
    value  INTEGER
);
