-- The user's newest forecast for each item and coming day; column 0 is tomorrow. A total is spread evenly over the
-- days on which the site sells, and a row for fewer days that was made on the same day goes before it.
-- So does an edit, which stands for all locations if it names none.
WITH known AS (
    SELECT * REPLACE (coalesce("end", date) AS "end")
    FROM forecast_on($day)
    WHERE coalesce("end", date) > $day AND date <= $day::DATE + $days::INTEGER
),
spans AS (
    SELECT date, "end", unnest(generate_series(date, "end", INTERVAL 1 DAY))::DATE AS day
    FROM (SELECT DISTINCT date, "end" FROM known)
),
shares AS (
    SELECT date, "end", day, coalesce(sells / nullif(sum(sells) OVER span, 0), 1 / count(*) OVER span) AS share
    FROM (
        SELECT *, (NOT list_contains($closed_weekdays::INTEGER[], isodow(day) - 1)
            AND NOT list_contains($holidays::DATE[], day))::INTEGER AS sells
        FROM spans
    )
    WINDOW span AS (PARTITION BY date, "end")
),
newest AS (
    SELECT sku, location, day, max(edit) <> '' AS is_edited,
        greatest(arg_max(quantity * share, (known_on, edit, date - "end", date)), 0) AS quantity
    FROM known
    JOIN shares USING (date, "end")
    WHERE day > $day AND day <= $day::DATE + $days::INTEGER
    GROUP BY ALL
)
SELECT item, day - $day::DATE - 1 AS day, round(sum(quantity), 9) AS quantity
FROM (FROM newest QUALIFY location = '' OR NOT bool_or(is_edited AND location = '') OVER (PARTITION BY sku, day)) AS newest
JOIN day_items ON day_items.sku = newest.sku AND day_items.location = if($separate, newest.location, '')
GROUP BY ALL
ORDER BY item, day
