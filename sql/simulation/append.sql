CREATE TABLE IF NOT EXISTS {{ table|name }} AS FROM incoming_frame LIMIT 0;
INSERT INTO {{ table|name }} FROM incoming_frame;
