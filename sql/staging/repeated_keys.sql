{# The cells given most often. Deaths and exposures may come in two files, so each measure is counted alone. #}
SELECT [{% for key in shown %}{{ key|name }}::VARCHAR{% if not loop.last %}, {% endif %}{% endfor %}] AS cell,
       greatest(0{% for measure in measures %}, count({{ measure|name }}){% endfor %}) AS times,
       min(file) AS first_file, arg_min(row, (file, row)) AS first_row, max(file) AS last_file, arg_max(row, (file, row)) AS last_row
FROM {{ table|name }}
GROUP BY {% for key in keys %}{{ key|name }}{% if not loop.last %}, {% endif %}{% endfor %}
ORDER BY times DESC, first_file, first_row LIMIT {{ examples }};
