SELECT min(id) AS lowest, max(id) AS highest FROM parsed;
