SELECT as_of, min(file) AS file FROM all_rows WHERE NOT in_exits AND NOT unreadable GROUP BY as_of ORDER BY as_of;
