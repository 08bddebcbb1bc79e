{# Any spelling of a date. Points always mean day first; `day_first` settles slashes and dashes. #}
{% import "reading/values.sql" as v %}
CREATE OR REPLACE TEMP MACRO date_of(y, m, d) AS try_cast(y || '-' || m || '-' || d AS DATE);

CREATE OR REPLACE TEMP MACRO any_date(t, day_first, first_year, day_zero, is_birth) AS CASE
    WHEN regexp_full_match(t, '\d{4}[-/.]\d{1,2}[-/.]\d{1,2}') THEN try_cast(translate(t, '/.', '--') AS DATE)
    WHEN regexp_full_match(t, '\d{8}([.,]0+)?') THEN date_of(t[1:4], t[5:6], t[7:8])
    WHEN regexp_full_match(t, {{ v.year_last() }}) THEN date_of(
        {% set digits %}regexp_extract(t, {{ v.year_last() }}, 4){% endset %}
        {{ v.full_year(digits, "first_year"|name) }},
        if(day_first OR contains(t, '.'), regexp_extract(t, {{ v.year_last() }}, 3), regexp_extract(t, '\d+')),
        if(day_first OR contains(t, '.'), regexp_extract(t, '\d+'), regexp_extract(t, {{ v.year_last() }}, 3)))
    WHEN regexp_full_match(t, {{ v.month_named() }}) THEN date_of(
        {% set digits %}regexp_extract(t, '\d+$'){% endset %}{% set word %}regexp_extract(t, '[a-zß-ž]{3}'){% endset %}
        {{ v.full_year(digits, "first_year"|name) }}, {{ v.month_number(word) }}, regexp_extract(t, '\d+'))
    WHEN regexp_full_match(t, {{ v.month_named_first() }})
        THEN date_of(regexp_extract(t, '\d+$'), {{ v.month_number(word) }}, regexp_extract(t, '\d+'))
    -- Of a birth, the month alone stands for its 15th, and the year alone for 1 July.
    WHEN is_birth AND regexp_full_match(t, {{ v.month_only() }}) AND (day_zero IS NULL OR NOT contains(t, '.'))
        THEN date_of(regexp_extract(t, '\d{4}'), regexp_extract(regexp_replace(t, '\d{4}', ''), '\d+'), 15)
    WHEN is_birth AND day_zero IS NULL AND regexp_full_match(t, '\d{4}([.,]0+)?') THEN date_of(t[1:4], 7, 1)
    WHEN t = '2958465' THEN DATE '9999-12-31'
    -- Outside a column of births, 0 stands for no date.
    WHEN regexp_full_match(t, {{ v.day_number() }}) THEN CASE
        WHEN (is_birth OR regexp_extract(t, '\d+')::INTEGER > 0)
             -- Counted from 1900, a number from 1700 to 2300 is more likely a year, and up to 60 Excel's calendar is wrong.
             AND (year(day_zero) > 1904 OR regexp_extract(t, '-?\d+')::INTEGER BETWEEN 100 AND 1699 OR regexp_extract(t, '-?\d+')::INTEGER > 2300)
        THEN day_zero + regexp_extract(t, '-?\d+')::INTEGER END
END;
