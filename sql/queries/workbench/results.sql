-- Sales, stock and what was lost in each period of `calendar`. A day with a stock export has a bit of its period's
-- masks. An item's rate of sales is that of the days on which it had any to sell, over so many periods $around.
WITH periods AS (
    SELECT period, count(*) AS days, count(*) = min(length) AS is_whole, bit_count(bit_or(bit)) AS exports
    FROM calendar GROUP BY period
),
held AS (
    SELECT item, period, bit_or(mask) AS mask, sum(units) AS units
    FROM (
        SELECT sku, if($separate, location, '') AS location, period, bit_or(bit) AS mask, sum(on_hand) AS units
        FROM stock JOIN calendar USING (date)
        WHERE date BETWEEN $first AND $day AND on_hand > 0
        GROUP BY ALL
    )
    JOIN wanted USING (sku, location)
    GROUP BY ALL
),
sold AS (
    SELECT item, period, sum(quantity) AS units,
        sum(quantity) FILTER (bit > 0) AS on_export_days, sum(quantity * quantity) FILTER (bit > 0) AS squares,
        sum(quantity) FILTER (bit > 0 AND bit & coalesce(mask, 0) = 0) AS on_last_days,
        bit_count(bit_or(bit) FILTER (quantity > 0 AND bit & coalesce(mask, 0) = 0))::INTEGER AS last_days
    FROM (SELECT date, sku, if($separate, location, '') AS location, quantity FROM demand WHERE date BETWEEN $first AND $day)
    JOIN wanted USING (sku, location)
    JOIN calendar USING (date)
    LEFT JOIN held USING (item, period)
    GROUP BY ALL
),
cells AS (
    SELECT terms.*, periods.*, coalesce(held.units, 0) AS held, coalesce(bit_count(mask), 0)::INTEGER AS days_in,
        coalesce(sold.units, 0) AS sold, coalesce(on_export_days, 0) AS on_export_days,
        coalesce(squares, 0) AS squares, coalesce(on_last_days, 0) AS on_last_days, coalesce(last_days, 0) AS last_days,  -- it sold, and then had none
        sells AND first_sale <= period AS counts
    FROM terms CROSS JOIN periods
    LEFT JOIN held USING (item, period)
    LEFT JOIN sold USING (item, period)
),
rates AS (
    SELECT item, period, sum(days_in + last_days) OVER near AS days_selling,
        if(days_selling >= $least, sum(on_export_days) OVER near / days_selling, daily_demand) AS rate,
        -- Sales of single units hardly ever run past the last one, so their part of the variance is left out.
        sqrt(greatest(sum(squares) OVER near / nullif(days_selling, 0) - rate * rate - rate / (1 + rate), 0)) AS deviation
    FROM cells
    WHERE item IN (SELECT item FROM cells WHERE counts AND days_in < exports)
    WINDOW near AS (PARTITION BY item ORDER BY period ROWS BETWEEN $around PRECEDING AND $around FOLLOWING)
),
lost AS (
    SELECT *, if(
        counts AND rate > 0,
        rate * (exports - days_in - last_days) + greatest(rate * last_days - on_last_days, 0)
            + sqrt(2 / pi()) * deviation * last_days,  -- by how much a normal variable exceeds its mean, if it does
        0
    ) AS missed
    FROM cells LEFT JOIN rates USING (item, period)
),
judged AS (
    SELECT period, sum(error * sold_value) / sum(sold_value) AS error, sum(forecast_value) / sum(sold_value) - 1 AS bias
    FROM forecast_accuracy JOIN calendar USING (date)
    WHERE days = 7
    GROUP BY period
)
SELECT period, days, is_whole, error, bias,
    sum(sold * unit_cost) AS sales,
    sum(sold * margin) AS margin,
    (sum(days_in) FILTER (counts))::DOUBLE / nullif(sum(exports) FILTER (counts), 0) AS in_stock,
    sum(on_export_days * unit_cost) / nullif(sum((on_export_days + missed) * unit_cost), 0) AS fill_rate,
    -- The days without an export are taken to be like those with one.
    sum(missed * greatest(lost.margin, 0)) * days / nullif(exports, 0) AS lost,
    sum(held * unit_cost) / nullif(exports, 0) AS stock_value,
    365 * sales / days / nullif(stock_value, 0) AS turns
FROM lost
LEFT JOIN judged USING (period)
GROUP BY period, days, is_whole, exports, error, bias
ORDER BY period
