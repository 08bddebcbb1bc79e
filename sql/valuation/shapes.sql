SELECT DISTINCT {% for column in shape %}{{ column|name }}{% if not loop.last %}, {% endif %}{% endfor %} FROM staged ORDER BY ALL;
