{# Events from a raw probability. A rate of 0 beside no exposure is how a cell without anybody in it is written. #}
{% import "reading/values.sql" as v %}
ALTER TABLE judged ADD COLUMN events DECIMAL(30, 12);
CREATE OR REPLACE TEMP TABLE nobody AS
SELECT rowid AS position FROM judged WHERE rate = 0 AND exposure IS NULL AND (false{% for index, header in exposures.items() %}
    {% set cell %}cells[{{ index + 1 }}]{% endset %} OR (starts_with(problem, {{ header }} || ' ') AND {{ v.is_blank(cell) }}){% endfor %});
UPDATE judged SET exposure = 0, problem = NULL WHERE rowid IN (FROM nobody);
UPDATE judged SET events = try_cast(exposure::DOUBLE * rate / {% if is_central %}nullif(1 - rate / 2, 0){% else %}1{% endif %} AS DECIMAL(30, 12));
{# In a small cell the events may rightly exceed the exposure. #}
UPDATE judged SET problem = 'no number of events follows from the rate ' || rate || '; give it as a probability, or its unit in the heading'
WHERE problem IS NULL AND (events IS NULL OR rate > 1 AND exposure >= 30);
ALTER TABLE judged DROP COLUMN rate;
SELECT count(*) AS row_count FROM nobody;
