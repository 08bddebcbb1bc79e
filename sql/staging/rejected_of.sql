SELECT row, reason, content FROM rejected WHERE file = {{ file }} ORDER BY ALL LIMIT {{ examples }};
