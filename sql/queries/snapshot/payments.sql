-- The payments after $day that were known on $known. Of those with one date and name, the file read last counts.
SELECT date, coalesce(name, '') AS name, amount, known_on
FROM payments
WHERE date > $day AND coalesce(known_on <= $known, true)
QUALIFY coalesce(delivery = max(delivery) OVER (PARTITION BY date, name), true)
ORDER BY ALL
