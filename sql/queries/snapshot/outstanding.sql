-- What orders published before $day borrowed, for the debts that fall due after $after.
WITH latest AS (
    SELECT date, max(revision) AS revision FROM published.revisions WHERE date < $day GROUP BY date
),
debts AS (
    SELECT * FROM published.borrowing SEMI JOIN latest USING (date, revision)
),
by_supplier AS (
    SELECT date, supplier, sum(amount - payable) AS cancelled, sum(payable) AS standing
    FROM published.payable_lines
    SEMI JOIN latest USING (date, revision)
    WHERE date IN (SELECT date FROM debts WHERE due_on > $after)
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
SELECT kind, source, date AS order_date, round(owed, $digits::INTEGER) AS amount,
    round(owed * (pow(1 + rate, (due_on - date) / 365) - 1), $digits::INTEGER) AS interest, due_on
FROM (FROM trade UNION ALL FROM loans)
WHERE due_on > $after AND round(owed, $digits::INTEGER) > 0
ORDER BY due_on, kind, source, order_date
