{# Any spelling of a date. Points always mean day first; `day_first` settles slashes and dashes. #}
{% import "reading/values.sql" as v %}
CREATE OR REPLACE TEMP MACRO date_of(y, m, d) AS try_cast(y || '-' || m || '-' || d AS DATE);

CREATE OR REPLACE TEMP MACRO any_date(t, day_first, first_year, serial_origin) AS CASE
    WHEN regexp_full_match(t, '\d{4}[-/.]\d{1,2}[-/.]\d{1,2}') THEN try_cast(translate(t, '/.', '--') AS DATE)
    WHEN regexp_full_match(t, '\d{8}') THEN date_of(t[1:4], t[5:6], t[7:8])
    WHEN regexp_full_match(t, {{ v.year_last() }}) THEN date_of(
        {% set digits %}regexp_extract(t, {{ v.year_last() }}, 4){% endset %}
        {{ v.full_year(digits, "first_year"|name) }},
        if(day_first OR contains(t, '.'), regexp_extract(t, {{ v.year_last() }}, 3), regexp_extract(t, '\d+')),
        if(day_first OR contains(t, '.'), regexp_extract(t, '\d+'), regexp_extract(t, {{ v.year_last() }}, 3)))
    WHEN regexp_full_match(t, {{ v.month_named() }}) THEN date_of(
        {% set digits %}regexp_extract(t, '\d+$'){% endset %}{% set word %}regexp_extract(t, '\pL{3}'){% endset %}
        {{ v.full_year(digits, "first_year"|name) }}, {{ v.month_number(word) }}, regexp_extract(t, '\d+'))
    WHEN regexp_full_match(t, {{ v.month_named_first() }})
        THEN date_of(regexp_extract(t, '\d+$'), {{ v.month_number(word) }}, regexp_extract(t, '\d+'))
    -- An Excel day number. From 1700 to 2300 it is more likely a year, and up to 60 Excel's calendar is wrong.
    WHEN regexp_full_match(t, '(\d{3,5}|2958465)([.,]\d+)?')
        THEN CASE WHEN regexp_extract(t, '\d+')::INTEGER NOT BETWEEN 1700 AND 2300
                  THEN serial_origin + regexp_extract(t, '\d+')::INTEGER END
END;
