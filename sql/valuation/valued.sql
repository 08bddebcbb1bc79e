{# Each contract with the values of its shape, in the order of the files. One that has none joins the rejected rows. #}
CREATE TEMP VIEW joined AS
SELECT staged.*, benefits, premiums, net_premium, problem{% if has_costs %}, unit_gross_premium, unit_gross_reserve{% endif %}
FROM staged JOIN shapes ON true {% for column in shape %} AND staged.{{ column|name }} IS NOT DISTINCT FROM shapes.{{ column|name }}{% endfor %};

{% if has_problems %}
CREATE OR REPLACE TABLE rejected AS
FROM rejected UNION ALL SELECT file, row, 'contract ' || id || ': ' || problem, id::VARCHAR FROM joined WHERE problem IS NOT NULL ORDER BY ALL;
{% endif %}

CREATE TABLE valued AS
SELECT id, benefit * benefits AS benefit_value, coalesce(joined.premium, benefit * net_premium) AS premium,
       benefit * benefits - coalesce(joined.premium, benefit * net_premium) * premiums AS reserve
       {% if has_costs %}, benefit * unit_gross_premium AS gross_premium, benefit * unit_gross_reserve AS gross_reserve{% endif %}
FROM joined WHERE problem IS NULL ORDER BY {% if several_files %}file, {% endif %}row;
SELECT count(*) AS contracts, coalesce(fsum(reserve), 0) AS reserve FROM valued;
