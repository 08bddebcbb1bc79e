DROP TABLE {{ table|name }};
