-- The first day with a sale, and the last day that any export of demand speaks for.
SELECT min(date), greatest(max(date), (SELECT max(date) FROM ingest.coverage WHERE table_name = 'demand'))
FROM demand
