CREATE SCHEMA mortise;
CREATE TABLE mortise.storage (
    bundle text NOT NULL,
    scope text NOT NULL COLLATE pg_catalog."C",
    key text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL
);
CREATE TABLE mortise.storage_bundles (
    id text NOT NULL,
    record text,
    holder text,
    held_until timestamp with time zone
);
CREATE TABLE mortise.storage_format (
    version integer
);
INSERT INTO mortise.storage (bundle, scope, key, value) VALUES ('ledger', '', 'runs', '1');
INSERT INTO mortise.storage (bundle, scope, key, value) VALUES ('ledger', 'acme', 'order/å', '{"items":["tea"],"paid":null}');
INSERT INTO mortise.storage_bundles (id, record, holder, held_until) VALUES ('ledger', '{"size":174,"migrations":[{"id":"count","compatible":false}],"versions":[{"hash":"1ba72878e19b886d57304c9a68c242d62ae511bfae3d117d8a12ce5169876371","migrations":["count"]}]}', NULL, '2026-12-24 17:22:44.377241+00');
INSERT INTO mortise.storage_format (version) VALUES (1);
ALTER TABLE ONLY mortise.storage_bundles
    ADD CONSTRAINT storage_bundles_pkey PRIMARY KEY (id);
ALTER TABLE ONLY mortise.storage
    ADD CONSTRAINT storage_pkey PRIMARY KEY (bundle, scope, key);
