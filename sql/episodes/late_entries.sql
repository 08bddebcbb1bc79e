SELECT count(*) AS contracts, min((file, row)) AS first FROM covers
WHERE opens_by = 'late entry' AND booked_on BETWEEN {{ first }} AND {{ last }};
