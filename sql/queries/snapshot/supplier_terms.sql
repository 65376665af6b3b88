-- Every supplier that is named anywhere. Payment days without a limit mean trade credit without limit.
-- Its closures are those that were known by $day, and not over before $since.
WITH named AS (
    SELECT supplier FROM suppliers
    UNION SELECT supplier FROM day_items WHERE supplier <> ''
    UNION SELECT supplier FROM offers WHERE coalesce(date <= $day, true)
),
closed AS (
    SELECT supplier, list({'start': start, 'end': "end", 'known_on': known_on} ORDER BY start, "end") AS closures
    FROM closures_on($day)
    WHERE "end" >= $since
    GROUP BY supplier
)
SELECT
    supplier,
    order_days,
    coalesce(delivery_cost, 0) AS delivery_cost,
    coalesce(min_order_value, 0) AS min_order_value,
    coalesce(payment_days, if(credit_limit > 0, $credit_days, 0))::INTEGER AS payment_days,
    greatest(0, round(
        coalesce(credit_limit, if(payment_days > 0, 'inf'::DOUBLE, 0)) - coalesce(debts.owed, 0), 6
    )) AS credit_limit,
    coalesce(credit_rate, 0) AS credit_rate,
    closed.closures
FROM named
LEFT JOIN suppliers USING (supplier)
LEFT JOIN closed USING (supplier)
LEFT JOIN (SELECT source AS supplier, sum(amount) AS owed FROM debts WHERE kind = 'trade' GROUP BY ALL) AS debts USING (supplier)
ORDER BY supplier
