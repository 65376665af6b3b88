-- The listed items' events since $first that were known by $known, with days that count from $day. Of an item's
-- events, those for all items come first and its own last. A name is a number that depends on no other name.
WITH known AS (
    SELECT * REPLACE (lower(name) AS name, lower(category) AS category)
    FROM events_on($known)
    WHERE "end" >= $first
),
matched AS (
    SELECT row, wanted.sku AS code, wanted.location AS place, 2 AS rank, known.*
    FROM known JOIN wanted USING (sku)
    UNION ALL
    SELECT row, wanted.sku, wanted.location, 1, known.*
    FROM known JOIN wanted ON known.category = lower(wanted.category) AND is_own
    WHERE known.sku IS NULL
    UNION ALL
    SELECT row, wanted.sku, wanted.location, 0, known.*
    FROM known, wanted
    WHERE known.sku IS NULL AND known.category IS NULL AND is_own
),
-- Where locations are pooled, a lift at one of them raises only its share of the item's sales.
located AS (
    SELECT sku, location, sum(quantity) AS sold
    FROM demand
    WHERE NOT $separate AND location <> '' AND quantity > 0 AND date BETWEEN $day::DATE - 364 AND $day
        AND sku IN (SELECT code FROM matched WHERE location <> '' AND lift IS NOT NULL)
    GROUP BY ALL
),
weighted AS (
    SELECT matched.*, if(matched.location = '' OR total IS NULL, 1, coalesce(sold, 0) / total) AS share,
        $separate AND matched.location <> '' AS is_local
    FROM matched
    LEFT JOIN located ON located.sku = code AND located.location = matched.location
    LEFT JOIN (SELECT sku AS code, sum(sold) AS total FROM located GROUP BY sku) USING (code)
    WHERE NOT $separate OR matched.location IN (place, '')
)
SELECT row AS item,
    (md5_number_lower(name) >> 1)::BIGINT AS name,
    start - $day::DATE AS start,
    "end" - $day::DATE AS "end",
    coalesce(round(1 + sum((lift - 1) * share) / greatest(sum(share), 1), 9), 'NaN') AS lift,
    coalesce((min(known_on) - $day::DATE)::DOUBLE, '-inf') AS known_day
FROM weighted
GROUP BY row, weighted.name, weighted.start, weighted."end", rank, is_local
ORDER BY item, rank, is_local, known_day, name, start, "end"
