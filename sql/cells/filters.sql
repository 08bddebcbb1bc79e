{# Conditions on rows. Text matches in any case, a number matches any spelling of itself, and an empty value
   matches nothing. #}

{% macro matches(column, value) -%}
coalesce({% if value is string %}lower({{ column|name }}::VARCHAR) = lower(nfc_normalize({{ value }}))
         {% else %}try_cast({{ column|name }} AS DOUBLE) = {{ value }}{% endif %}, false)
{%- endmacro %}

{# Rows that only count records have no age; a filter on an axis takes part of a record, not the record. #}
{% macro passes(filter) -%}
({% if filter.column in ("age", "duration", "year") %}{{ filter.column|name }} IS NULL OR {% endif %}
{% if filter.range %}coalesce(true
    {% if filter.range[0] is not none %} AND try_cast({{ filter.column|name }} AS DOUBLE) >= {{ filter.range[0] }}{% endif %}
    {% if filter.range[1] is not none %} AND try_cast({{ filter.column|name }} AS DOUBLE) <= {{ filter.range[1] }}{% endif %}, false)
{% else %}{% if filter.exclude %}NOT {% endif %}(false{% for value in filter.values or filter.exclude %} OR {{ matches(filter.column, value) }}{% endfor %})
{% endif %})
{%- endmacro %}

{% macro passes_all(filters) %}(true{% for filter in filters %} AND {{ passes(filter) }}{% endfor %}){% endmacro %}

{# The ages that an experience declares for each of its curves. #}
{% macro at_ages(ranges) %}(false{% for each in ranges %} OR (age BETWEEN {{ each.ages[0] }} AND {{ each.ages[1] }}
    {% if each.sex %} AND sex = {{ each.sex }}{% endif %}
    {% if each.durations %} AND duration BETWEEN {{ each.durations[0] }} AND {{ each.durations[1] }}{% endif %}){% endfor %}){% endmacro %}

{# Time at risk, and what one event adds to it. #}
{% macro for_event(event) %}{% if event is none %}true{% else %}(event IS NULL OR event = {{ event }}){% endif %}{% endmacro %}

{# Excel drops leading zeros, so '01' and '1' are one code. #}
{% macro code(column) %}regexp_replace(lower({{ column|name }}::VARCHAR), '^0*(\d+)(\.0*)?$', '\1'){% endmacro %}
