-- Makes the tables of format 2 into those of schema.sql.

ALTER TABLE outcomes ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
