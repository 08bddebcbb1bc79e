{# Rows that add others up: by a label, or by a word such as 'Summe' in a row that is no data. Their keys that are
   empty or hold such a word are those that they are a total over. #}
{% import "reading/values.sql" as v %}
ALTER TABLE judged ADD COLUMN "total over" VARCHAR[];
UPDATE judged SET problem = 'total', "total over" = list_filter([{% for key in keys %}
    CASE WHEN {{ key|name }} IS NULL{% if key in texts %} OR {{ key|name }} IN {{ labels.get(key, [""]) }}
        OR (age IS NULL AND regexp_full_match(lower({{ key|name }}), {{ total_pattern }})){% endif %} THEN {{ key }} END{% if not loop.last %},{% endif %}
    {% endfor %}], lambda key: key IS NOT NULL)
WHERE (problem IS NULL AND (false{% for key, values in labels.items() %} OR {{ key|name }} IN {{ values }}{% endfor %}))
   OR (problem <> 'empty' AND (false{% for key in keys if key not in texts %} OR {{ key|name }} IS NULL{% endfor %})
       AND len(list_filter(cells, lambda cell: regexp_full_match(lower({{ v.text("cell"|name) }}), {{ total_pattern }}))) > 0);
SELECT DISTINCT "total over" FROM judged WHERE problem = 'total' ORDER BY ALL;
