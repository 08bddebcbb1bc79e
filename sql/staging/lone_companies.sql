SELECT file, min(company) FROM staged GROUP BY file HAVING count(DISTINCT company) = 1;
