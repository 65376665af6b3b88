-- The buyer's edits, and what a purchase order shows of an item and its supplier.

-- One edit that was made in the workbench. The folder edits/ holds the same. Rows are only ever added.
CREATE TABLE edits (
    number INTEGER NOT NULL,           -- rises as this database takes them in
    edit VARCHAR NOT NULL,             -- its id, which sorts by time
    made_at TIMESTAMP NOT NULL,        -- UTC
    made_by VARCHAR NOT NULL,
    date DATE NOT NULL,                -- the first planning day that sees it
    kind VARCHAR NOT NULL,
    sku VARCHAR,
    location VARCHAR NOT NULL,
    supplier VARCHAR,
    start DATE,
    "end" DATE,
    value DOUBLE,                      -- a quantity, an amount or a lift
    planned DOUBLE,                    -- the quantity that Restock had planned in its place
    subject VARCHAR,                   -- a promotion's name, a successor's code, or the id of the edit that is undone
    reason VARCHAR,
    lines STRUCT(sku VARCHAR, location VARCHAR, supplier VARCHAR, quantity DOUBLE, reason VARCHAR)[]  -- of a freeze
);
ALTER TABLE plan_steps ADD COLUMN last_edit INTEGER;  -- the highest number in `edits` when the step was made
-- Those of `plan_steps`, which has no copy in `published`.
ALTER TABLE plan_rules ADD COLUMN last_edit INTEGER;
ALTER TABLE plan_rules ADD COLUMN made_on DATE;

-- The edits that had been made and not undone by a day.
CREATE MACRO edits_on(on_day) AS TABLE
FROM edits
WHERE date <= on_day AND kind <> 'undo'
    AND edit NOT IN (SELECT subject FROM edits WHERE kind = 'undo' AND date <= on_day);

-- The day's overrides. An edit of that day outranks the table, which outranks an earlier day's snooze.
CREATE MACRO overrides_on(on_day) AS TABLE
WITH given AS (
    SELECT sku, location, quantity, (1, '') AS rank FROM overrides WHERE date = on_day
    UNION ALL
    SELECT sku, location, coalesce(value, 0), (CASE WHEN date = on_day THEN 2 ELSE 0 END, edit)
    FROM edits_on(on_day)
    WHERE (kind = 'quantity' AND date = on_day) OR (kind = 'snooze' AND "end" >= on_day)
)
SELECT sku, location, quantity
FROM given
WHERE NOT EXISTS (
    FROM given AS other
    WHERE other.sku = given.sku AND other.location IN (given.location, '') AND other.rank > given.rank
);

-- The user's forecasts that were known by a day. `edit` is '' on the table's rows.
CREATE MACRO forecast_on(on_day) AS TABLE
SELECT known_on, date, "end", sku, location, quantity, '' AS edit FROM forecast WHERE known_on <= on_day
UNION ALL
SELECT date, start, "end", sku, location, value, edit FROM edits_on(on_day) WHERE kind = 'forecast';

-- The events that were known by a day. An edit replaces an event of the same name, item and days.
CREATE MACRO events_on(on_day) AS TABLE
SELECT * EXCLUDE (edit)
FROM (
    SELECT name, start, "end", sku, category, location, lift, known_on, '' AS edit
    FROM events WHERE coalesce(known_on <= on_day, true)
    UNION ALL
    SELECT subject, start, "end", sku, NULL, location, value, date, edit FROM edits_on(on_day) WHERE kind = 'promotion'
)
QUALIFY edit = max(edit) OVER (PARTITION BY lower(name), start, "end", sku, location);

-- The closures that were known by a day. A supplier that is snoozed counts as closed.
CREATE MACRO closures_on(on_day) AS TABLE
SELECT supplier, start, "end", known_on FROM closures WHERE coalesce(known_on <= on_day, true)
UNION ALL
SELECT supplier, date, "end", date FROM edits_on(on_day) WHERE kind = 'supplier_snooze';

ALTER TABLE products ADD COLUMN unit VARCHAR;
ALTER TABLE items ADD COLUMN unit VARCHAR;
ALTER TABLE offers ADD COLUMN supplier_sku VARCHAR;
ALTER TABLE suppliers ADD COLUMN email VARCHAR;
ALTER TABLE suppliers ADD COLUMN address VARCHAR;
ALTER TABLE suppliers ADD COLUMN supplier_id VARCHAR;
-- Their files may have had those columns all along, so each is read again as if its settings had changed.
UPDATE ingest.deliveries SET settings = '' WHERE table_name IN ('products', 'offers', 'suppliers');

COMMENT ON COLUMN items.unit IS 'The unit in which it is counted, such as kg or box.';
