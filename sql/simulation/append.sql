CREATE TABLE IF NOT EXISTS {{ table|name }} AS FROM drawn LIMIT 0;
INSERT INTO {{ table|name }} FROM drawn;
