-- Our standing lines that are due after $day, the day's own among them.
SELECT lines.date AS order_date, sku,
    -- A line from before locations were planned separately must still count somewhere.
    CASE WHEN NOT $separate THEN '' WHEN lines.location <> '' THEN lines.location
        ELSE coalesce(homes.location, '') END AS location,
    order_id, due_date, round(sum(quantity), 9) AS quantity
FROM published.standing_lines AS lines
LEFT JOIN (SELECT sku, min(location) AS location FROM day_items GROUP BY sku) AS homes USING (sku)
WHERE lines.date <= $day AND due_date > $day
GROUP BY ALL
