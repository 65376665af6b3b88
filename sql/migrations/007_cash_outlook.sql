-- The bank balance, coming payments, what is owed, and the outlook.

ALTER TABLE cash ALTER COLUMN capital DROP NOT NULL;
ALTER TABLE cash ADD COLUMN bank_balance DOUBLE;

-- Money that is expected to go out or, if negative, to come in.
CREATE TABLE payments (date DATE NOT NULL, amount DOUBLE NOT NULL, name VARCHAR, known_on DATE, delivery INTEGER);
CREATE TABLE ingest.superseded_payments AS FROM payments LIMIT 0;

-- What one earlier day's order still owes to one lender or supplier.
CREATE TABLE debts (
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,             -- 'loan' or 'trade'
    source VARCHAR NOT NULL,
    order_date DATE NOT NULL,
    amount DOUBLE NOT NULL,
    interest DOUBLE NOT NULL,          -- it is paid with the amount
    due_on DATE NOT NULL
);
CREATE TABLE published.debts AS SELECT 0 AS revision, * FROM main.debts;
CREATE VIEW plan.debts AS SELECT 0 AS revision, * FROM main.debts UNION ALL FROM published.debts;

-- One coming week, as projected after the day's order.
CREATE TABLE outlook (
    date DATE NOT NULL,
    week DATE NOT NULL,
    purchases DOUBLE,
    payments DOUBLE,
    receipts DOUBLE,
    interest DOUBLE,
    debt DOUBLE,
    stock_value DOUBLE,
    balance DOUBLE,
    balance_low DOUBLE,
    profit DOUBLE,
    cash_rate DOUBLE,
    daily_balance DOUBLE[],
    daily_low DOUBLE[]
);
CREATE TABLE published.outlook AS SELECT 0 AS revision, * FROM main.outlook;
CREATE VIEW plan.outlook AS SELECT 0 AS revision, * FROM main.outlook UNION ALL FROM published.outlook;

-- What is projected to be ordered from one supplier in one of those weeks.
CREATE TABLE outlook_purchases (date DATE NOT NULL, week DATE NOT NULL, supplier VARCHAR NOT NULL, amount DOUBLE NOT NULL);
CREATE TABLE published.outlook_purchases AS SELECT 0 AS revision, * FROM main.outlook_purchases;
CREATE VIEW plan.outlook_purchases AS SELECT 0 AS revision, * FROM main.outlook_purchases UNION ALL FROM published.outlook_purchases;

ALTER TABLE funds ADD COLUMN balance DOUBLE;
ALTER TABLE funds ADD COLUMN accrued DOUBLE;
ALTER TABLE plan_totals ADD COLUMN balance DOUBLE;
ALTER TABLE plan_totals ADD COLUMN accrued DOUBLE;
ALTER TABLE plan_totals ADD COLUMN reserve DOUBLE;
ALTER TABLE plan_totals ADD COLUMN min_balance DOUBLE;  -- NULL without a bank balance
ALTER TABLE plan_totals ADD COLUMN cash_rate DOUBLE;    -- `cash_price` as a loan's yearly rate
ALTER TABLE published.cancellations ADD COLUMN received DOUBLE;  -- the units that had come, and are still paid for

-- Every published line with the part of its amount that is paid. A cancelled line pays only for what had come.
CREATE VIEW published.payable_lines AS
SELECT lines.date, lines.revision, lines.supplier, lines.sku, lines.location, lines.amount,
    lines.amount * if(count(cancelled.sku) = 0, 1, least(coalesce(max(cancelled.received), 0) / lines.quantity, 1)) AS payable
FROM published.order_lines AS lines
LEFT JOIN published.cancellations AS cancelled
    ON cancelled.date = lines.date AND cancelled.revision = lines.revision AND cancelled.sku = lines.sku
    AND coalesce(cancelled.location = lines.location, true)
GROUP BY lines.date, lines.revision, lines.supplier, lines.sku, lines.location, lines.amount, lines.quantity;

COMMENT ON COLUMN funds.balance IS 'The bank balance or the budget carried over, before the order. NULL for cash that lapses.';
COMMENT ON COLUMN funds.accrued IS 'What a budget that carries over has gained since the last published order.';
COMMENT ON COLUMN outlook.date IS 'The planning day.';
COMMENT ON COLUMN outlook.week IS 'The week''s first day. The first week starts tomorrow, and includes today''s order.';
COMMENT ON COLUMN outlook.purchases IS 'What is ordered, with order and delivery costs, however it is paid.';
COMMENT ON COLUMN outlook.payments IS 'The table `payments`, net.';
COMMENT ON COLUMN outlook.receipts IS 'What customers pay, or what a budget that carries over adds.';
COMMENT ON COLUMN outlook.interest IS 'Interest paid.';
COMMENT ON COLUMN outlook.debt IS 'Owed to suppliers and lenders at the week''s end.';
COMMENT ON COLUMN outlook.stock_value IS 'Stock on hand at cost, at the week''s end.';
COMMENT ON COLUMN outlook.balance IS 'At the week''s end. Without an account, the change since today.';
COMMENT ON COLUMN outlook.balance_low IS 'The balance that is reached with the chance `cash_confidence`.';
COMMENT ON COLUMN outlook.profit IS 'Margin on sales, less order and delivery costs, storage, expiry and interest.';
COMMENT ON COLUMN outlook.cash_rate IS 'The yearly rate that a loan for the week would be worth paying.';
COMMENT ON COLUMN outlook.daily_balance IS '`balance` at the end of each of the seven days.';
COMMENT ON COLUMN outlook.daily_low IS '`balance_low` likewise.';
