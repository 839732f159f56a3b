-- A store of format 1, as release 1.1 wrote it.
PRAGMA application_id = 1400136052;
PRAGMA user_version = 1;
PRAGMA journal_mode = WAL;
CREATE TABLE store (id TEXT NOT NULL, settled INTEGER NOT NULL);
INSERT INTO store VALUES ('2129c683e35fd655', 0);
CREATE TABLE records (version INTEGER PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO records VALUES (1, '{"version":1,"id":"0926c4f184e6e2a60000000000000001","time":"2026-12-23T06:35:51.682Z","label":"reverse","origin":"sample","patch":[{"op":"reorder","path":"/list","order":[3,2,1,0]}],"sum":"17d3ce2b3aa84b49"}');
INSERT INTO records VALUES (2, '{"version":2,"id":"0926c4f184e6e2a60000000000000002","time":"2026-12-23T06:35:51.702Z","patch":[{"op":"move","path":"/list/2","from":"/list/0"}],"sum":"085fc1c2383a1044"}');
INSERT INTO records VALUES (3, '{"version":3,"id":"0926c4f184e6e2a60000000000000003","time":"2026-12-23T06:35:51.714Z","patch":[{"op":"remove","path":"/a"}],"sum":"1940b6fa26f21e8f"}');
INSERT INTO records VALUES (4, '{"version":4,"id":"0926c4f184e6e2a60000000000000004","time":"2026-12-23T06:35:51.718Z","origin":"undo","patch":[{"op":"add","path":"/a","value":1,"before":"b/~"}],"sum":"11555e75b7fd934c"}');
INSERT INTO records VALUES (5, '{"version":5,"id":"4817423819286b5b0000000000000001","time":"2026-12-23T06:35:51.739Z","keep":500,"patch":[{"op":"add","path":"/to","value":{"\u0024link":"/list/0"}}],"sum":"7f23e1aaec2e5e01"}');
INSERT INTO records VALUES (7, '{"version":7,"from":5,"id":"747b09f418a63d5d0000000000000001","time":"2026-12-23T06:35:51.795Z","patch":[{"op":"replace","path":"/a","value":2},{"op":"add","path":"/list/4","value":"é\n"}],"sum":"b705a73a56fa5757"}');
CREATE TABLE checkpoints (version INTEGER PRIMARY KEY, summary TEXT NOT NULL);
INSERT INTO checkpoints VALUES (0, '{"format":1,"version":0,"chunks":1,"bytes":74,"content":"a6958c8a70fc052a","sum":"c8889e6f6524cf43"}');
INSERT INTO checkpoints VALUES (5, '{"format":1,"version":5,"chunks":1,"bytes":102,"content":"282abed2353cd7e3","sum":"08daf04a54206173"}');
CREATE TABLE chunks (version INTEGER NOT NULL, number INTEGER NOT NULL, text BLOB NOT NULL, PRIMARY KEY (version, number));
INSERT INTO chunks VALUES (0, 0, CAST('{"keep":10000}
{"a":1,"b/~":2.0,"list":[1,"two",[3],12345678901234567890]}' AS BLOB));
INSERT INTO chunks VALUES (5, 0, CAST('{"keep":500}
{"a":1,"b/~":2.0,"list":[[3],"two",12345678901234567890,1],"to":{"\u0024link":"/list/0"}}' AS BLOB));
