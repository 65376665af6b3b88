-- Goods receipts, the state of each order line, learned lead times, the guards' results, and plan ids.

-- Units of one item that were booked in on one day.
CREATE TABLE goods_receipts (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    order_id VARCHAR,
    supplier VARCHAR,
    order_date DATE,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);
CREATE TABLE ingest.superseded_goods_receipts AS FROM goods_receipts LIMIT 0;

-- How one file version spells a code, where that differs from the normal form by which tables are joined.
CREATE TABLE ingest.spellings (delivery INTEGER NOT NULL, code VARCHAR NOT NULL, spelling VARCHAR NOT NULL);

-- One order line, ours or the ERP's, that is open or has closed lately, at the end of a day. An item that has
-- neither a line of ours nor a receipt has no rows.
-- A later day starts from the copy in `published`, so the columns from `unlisted` on hold the working state.
CREATE TABLE line_states (
    date DATE NOT NULL,
    order_id VARCHAR NOT NULL,
    order_date DATE,                   -- NULL on a line that Restock did not order
    supplier VARCHAR NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    state VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    received DOUBLE NOT NULL,
    outstanding DOUBLE NOT NULL,
    due_date DATE NOT NULL,
    expected_on DATE,                  -- NULL where it is closed, or too late to count on
    erp_id VARCHAR NOT NULL,           -- its id in open_orders
    unlisted DOUBLE NOT NULL,          -- units that open_orders has never shown and that have not come
    listings STRUCT(sku VARCHAR, order_id VARCHAR, due_date DATE, quantity DOUBLE)[],
    promised_on DATE NOT NULL,         -- the first due date
    changed_on DATE,                   -- the day of the latest evidence
    is_confirmed BOOLEAN NOT NULL,
    is_taken BOOLEAN NOT NULL,
    is_guessed BOOLEAN NOT NULL,       -- whether its goods may have been another order's
    counting_error DOUBLE NOT NULL     -- the share of it that may have come unseen, if only the stock showed it
);
CREATE TABLE published.line_states AS SELECT 0 AS revision, * FROM main.line_states;
CREATE VIEW plan.line_states AS
    SELECT 0 AS revision, * FROM main.line_states UNION ALL FROM published.line_states;

-- The lead time that receipts show for one item from one supplier, where there are enough of them.
CREATE TABLE lead_times (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    supplier VARCHAR NOT NULL,
    stated_days INTEGER NOT NULL,
    lead_days INTEGER NOT NULL,
    deviation DOUBLE NOT NULL,
    orders INTEGER NOT NULL            -- the supplier's orders that it rests on
);
CREATE TABLE published.lead_times AS SELECT 0 AS revision, * FROM main.lead_times;
CREATE VIEW plan.lead_times AS
    SELECT 0 AS revision, * FROM main.lead_times UNION ALL FROM published.lead_times;

-- What one guard found before the order was fitted to the cash.
CREATE TABLE guard_results (
    date DATE NOT NULL,
    guard VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    value DOUBLE,
    threshold DOUBLE NOT NULL,
    findings VARCHAR[] NOT NULL,
    holds_all BOOLEAN NOT NULL,
    lines INTEGER NOT NULL             -- the order's lines that it puts in doubt
);
CREATE TABLE published.guard_results AS SELECT 0 AS revision, * FROM main.guard_results;
CREATE VIEW plan.guard_results AS
    SELECT 0 AS revision, * FROM main.guard_results UNION ALL FROM published.guard_results;

-- A revision that is still staged or in the outbox, or that a later day's run found so.
CREATE TABLE published.handovers (
    date DATE NOT NULL,
    revision INTEGER NOT NULL,
    state VARCHAR NOT NULL,            -- 'staged', 'in the outbox' or 'taken'
    waiting_on DATE                    -- the last day whose run found that it had not been taken
);

ALTER TABLE items ADD COLUMN stated_lead_days INTEGER;
ALTER TABLE on_the_way ADD COLUMN listed DOUBLE;
ALTER TABLE plan_totals ADD COLUMN plan_id VARCHAR;
ALTER TABLE plan_totals ADD COLUMN held_lines INTEGER;
ALTER TABLE plan_verdicts ADD COLUMN awaits_approval BOOLEAN;  -- and nothing else holds it back
ALTER TABLE plan_steps ADD COLUMN input_digest VARCHAR;  -- of the file versions that had been read
ALTER TABLE plan_steps ADD COLUMN made_on DATE;          -- by the site's clock
ALTER TABLE published.revisions ADD COLUMN in_doubt BOOLEAN DEFAULT false;
ALTER TABLE published.revisions ADD COLUMN has_line_states BOOLEAN DEFAULT false;
ALTER TABLE published.revisions ADD COLUMN cancelled_on DATE;
ALTER TABLE published.cancellations ADD COLUMN location VARCHAR;  -- NULL for every location
ALTER TABLE published.cancellations ADD COLUMN after_day DATE;    -- the newest day of stock that had been read

CREATE OR REPLACE VIEW published.standing_lines AS
SELECT lines.*
FROM published.order_lines AS lines
SEMI JOIN (SELECT date, max(revision) AS revision FROM published.revisions GROUP BY date) USING (date, revision)
WHERE NOT EXISTS (
    FROM published.cancellations AS cancelled
    WHERE cancelled.date = lines.date AND cancelled.revision = lines.revision AND cancelled.sku = lines.sku
        AND coalesce(cancelled.location = lines.location, true)
);

COMMENT ON COLUMN items.lead_days IS 'The lead time that is planned with: learned from receipts, or else as stated.';
COMMENT ON COLUMN items.stated_lead_days IS 'The lead time that the inputs state.';
COMMENT ON COLUMN on_the_way.listed IS 'The units that open_orders shows. `quantity` is less if goods_receipts is ahead of it.';
COMMENT ON COLUMN plan_totals.plan_id IS 'Follows from the day and the lines, held ones included.';
COMMENT ON COLUMN plan_totals.held_lines IS 'Lines that are in doubt, and are kept out of the order.';
COMMENT ON COLUMN published.revisions.in_doubt IS 'Whether part of a feed seemed broken, and nobody released it.';
COMMENT ON COLUMN published.revisions.has_line_states IS 'Whether published.line_states has its rows.';
COMMENT ON COLUMN published.revisions.cancelled_on IS 'The day on which the last of its lines was cancelled.';
