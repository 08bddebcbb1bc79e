CREATE OR REPLACE {% if temporary %}TEMP {% endif %}TABLE {{ table|name }} AS
SELECT {% for column, type in types.items() %}{{ column|name }}::{{ type|name }} AS {{ column|name }}{% if not loop.last %}, {% endif %}{% endfor %}
FROM incoming_frame;
