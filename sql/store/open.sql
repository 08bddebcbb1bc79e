CREATE SCHEMA IF NOT EXISTS tafelwerk;
CREATE TABLE IF NOT EXISTS tafelwerk.stages (stage VARCHAR, fingerprint VARCHAR, passed BOOLEAN, details VARCHAR);
SELECT stage, fingerprint, passed FROM tafelwerk.stages;
