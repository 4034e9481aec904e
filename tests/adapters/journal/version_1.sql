PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = 1919705444;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (id INTEGER PRIMARY KEY, asset TEXT NOT NULL, event TEXT NOT NULL);
INSERT INTO "events" VALUES(1,'feeder','{"time":1767225600.0,"trigger":"raise","alarm":{"asset":"feeder","name":"FeederTripped","kind":"feeder","severity":"critical","state":"unacknowledged","active":true,"since":0.0,"summary":"\u03a9","value":Infinity,"limit":null,"held":false,"shelved_until":null,"by":"","reason":""},"was_paging":false,"by":"","reason":""}');
CREATE TABLE meta (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
INSERT INTO "meta" VALUES('checkpoint',4);
INSERT INTO "meta" VALUES('instance','0123abcd');
INSERT INTO "meta" VALUES('sealed',4);
INSERT INTO "meta" VALUES('thinned',0);
CREATE TABLE readings (
    position INTEGER PRIMARY KEY, series INTEGER NOT NULL, value, quality INTEGER NOT NULL,
    time REAL NOT NULL, received REAL NOT NULL, keep INTEGER NOT NULL
);
INSERT INTO "readings" VALUES(2,2,'open',2,1767225601.0,1767225601.0,1);
INSERT INTO "readings" VALUES(4,4,1.002,0,1767225603.0,1767225603.0,2);
INSERT INTO "readings" VALUES(7,2,NULL,5,1767225606.0,1767225606.0,1);
CREATE TABLE recent (position INTEGER PRIMARY KEY, received REAL NOT NULL, samples BLOB NOT NULL);
INSERT INTO "recent" VALUES(7,1767225606.0,X'050000000000000001000000000000000000F87F03000000416E55DA41000000416E55DA41060000000000000001000000000000000000F87F04000040416E55DA41000040416E55DA41DEC98C51');
CREATE TABLE segments (
    position INTEGER PRIMARY KEY, start INTEGER NOT NULL, received REAL NOT NULL, earliest REAL, latest REAL
);
INSERT INTO "segments" VALUES(4,0,1767225603.0,1767225600.0,1767225602.0);
CREATE TABLE series (
    id INTEGER PRIMARY KEY, point TEXT NOT NULL, source TEXT NOT NULL, UNIQUE (point, source)
);
INSERT INTO "series" VALUES(1,'cable-1.resistance','plant');
INSERT INTO "series" VALUES(2,'feeder.breaker','plant');
INSERT INTO "series" VALUES(3,'cable-2.resistance','plant');
INSERT INTO "series" VALUES(4,'ct.ratio','entry');
CREATE TABLE slices (
    segment INTEGER NOT NULL, first_series INTEGER NOT NULL, last_series INTEGER NOT NULL,
    samples BLOB NOT NULL
);
INSERT INTO "slices" VALUES(4,1,3,X'0100000000000000010000009A9999999999B93F00000000406E55DA41000010406E55DA41030000000000000003000000000000008087C34001000080406E55DA41000080406E55DA41917DFEC2');
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('span','[1.5,Infinity]');
CREATE INDEX readings_by_time ON readings (series, time);
CREATE UNIQUE INDEX slices_by_series ON slices (segment, last_series, first_series);
CREATE INDEX events_by_asset ON events (asset);
COMMIT;
