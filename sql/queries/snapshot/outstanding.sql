-- What orders published before $day borrowed and have not repaid. A cancelled line borrows nothing.
WITH latest AS (
    SELECT date, max(revision) AS revision FROM published.revisions WHERE date < $day GROUP BY date
),
debts AS (
    SELECT * FROM published.borrowing SEMI JOIN latest USING (date, revision)
),
by_supplier AS (
    SELECT date, lines.supplier,
        coalesce(sum(lines.amount) FILTER (kept.amount IS NULL), 0) AS cancelled,
        coalesce(sum(kept.amount), 0) AS standing
    FROM published.order_lines AS lines
    SEMI JOIN latest USING (date, revision)
    LEFT JOIN published.standing_lines AS kept USING (date, revision, sku, location)
    WHERE date IN (SELECT date FROM debts WHERE due_on > $day)
    GROUP BY ALL
),
trade AS (
    SELECT debts.*, if(standing = 0, 0, least(amount, greatest(standing, amount - cancelled))) AS owed
    FROM debts
    JOIN by_supplier ON by_supplier.date = debts.date AND by_supplier.supplier = debts.source
    WHERE kind = 'trade'
),
freed AS (
    SELECT date, sum(standing) AS standing,
        sum(cancelled) - (SELECT coalesce(sum(amount - owed), 0) FROM trade WHERE trade.date = by_supplier.date) AS cash
    FROM by_supplier
    GROUP BY date
),
loans AS (
    -- Cash that a cancellation frees repays the dearest loan first.
    SELECT debts.*, if(standing = 0, 0, greatest(0, least(
        amount, sum(amount) OVER (PARTITION BY date ORDER BY rate DESC, source) - greatest(cash, 0)
    ))) AS owed
    FROM debts
    JOIN freed USING (date)
    WHERE kind = 'loan'
)
SELECT kind, source, round(sum(owed), 6) AS owed
FROM (FROM trade UNION ALL FROM loans)
WHERE due_on > $day
GROUP BY ALL
