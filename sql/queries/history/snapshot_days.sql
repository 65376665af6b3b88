SELECT DISTINCT (date - $first::DATE)::INTEGER AS day
FROM ingest.coverage
WHERE table_name = 'stock' AND date BETWEEN $first AND $last AND rows > 0
