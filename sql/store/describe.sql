DESCRIBE {{ table|name }};
