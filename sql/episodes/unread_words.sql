{# The words in the first rows of the columns that are not read. #}
SELECT DISTINCT name, value FROM (
    UNPIVOT (SELECT {% for column in columns %}{{ column|name }}::VARCHAR AS {{ column|name }}{% if not loop.last %}, {% endif %}{% endfor %} FROM grid LIMIT 2000)
    ON COLUMNS(*)
) ORDER BY ALL;
