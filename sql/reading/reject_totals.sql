UPDATE judged SET problem = given.problem, cells = []
FROM (SELECT unnest({{ positions }}) AS position, unnest({{ problems }}) AS problem) AS given WHERE judged.rowid = given.position;
