INSERT INTO tafelwerk.stages VALUES ($1, $2, $3, $4);
