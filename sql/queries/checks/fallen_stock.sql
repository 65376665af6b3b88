-- Of the items with a row at $location on $since or $day: how many there are, how many have less now, and how many have any.
SELECT count(*), count(*) FILTER (now < before), count(*) FILTER (now > 0)
FROM (
    SELECT coalesce(sum(on_hand) FILTER (date = $since), 0) AS before, coalesce(sum(on_hand) FILTER (date = $day), 0) AS now
    FROM stock
    WHERE date IN ($since, $day) AND location = $location
    GROUP BY sku
)
