DROP VIEW {{ table|name }};
DROP TABLE {{ (table ~ " rows")|name }};
