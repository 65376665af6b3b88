-- Locations of the previous stock snapshot that the day's lacks.
SELECT location FROM ingest.coverage WHERE table_name = 'stock' AND date = $previous AND location <> ''
EXCEPT
SELECT location FROM ingest.coverage WHERE table_name = 'stock' AND date = $day
ORDER BY location
