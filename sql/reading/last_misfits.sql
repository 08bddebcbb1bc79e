SELECT row, bool_and(kind <> 'rejected') AS skipped, bool_and(nothing_fits) AS nothing_fits, min(content) AS content
FROM misfits WHERE row > {{ after }} GROUP BY row HAVING count(*) = {{ parts }} ORDER BY row DESC;
