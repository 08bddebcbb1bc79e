SELECT count(problem) AS problems FROM judged;
