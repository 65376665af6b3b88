-- The input tables, and the record of the files that they came from.
--
-- A table in `main` holds the rows in force. `delivery` points into ingest.deliveries; it is NULL on a
-- row summed from several files, whose parts are in the table's twin, ingest.superseded_<table>.

-- Units of one item sold on one day at one location. No row means none sold.
CREATE TABLE demand (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- One item's cost and selling price, from a date until the item's next row.
CREATE TABLE prices (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    unit_cost DOUBLE NOT NULL,
    price DOUBLE NOT NULL,
    holding_cost DOUBLE,
    known_on DATE NOT NULL,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- Units of one item, or one lot of it, at the end of a day. An item left out has none.
CREATE TABLE stock (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    on_hand DOUBLE NOT NULL,
    reserved DOUBLE,
    lot VARCHAR,
    expires_on DATE,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- One item's name and terms.
CREATE TABLE products (
    sku VARCHAR NOT NULL,
    date DATE,
    name VARCHAR,
    category VARCHAR,
    supplier VARCHAR,
    order_cost DOUBLE,
    lead_days INTEGER,
    pack_size DOUBLE,
    min_quantity DOUBLE,
    max_stock DOUBLE,
    safety_stock DOUBLE,
    shelf_life_days INTEGER,
    min_fill_rate DOUBLE,
    status VARCHAR,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- One ordered line that had not arrived by the end of a day.
CREATE TABLE open_orders (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    due_date DATE NOT NULL,
    order_id VARCHAR,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- The money at hand for one day's order.
CREATE TABLE cash (
    date DATE NOT NULL,
    capital DOUBLE NOT NULL,
    credit_limit DOUBLE,
    delivery INTEGER
);

-- The user's own forecast of one item's sales on one day.
CREATE TABLE forecast (
    known_on DATE NOT NULL,
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- One supplier's terms.
CREATE TABLE suppliers (
    supplier VARCHAR NOT NULL,
    lead_days INTEGER,
    order_days VARCHAR,
    delivery_cost DOUBLE,
    min_order_value DOUBLE,
    payment_days INTEGER,
    credit_limit DOUBLE,
    credit_rate DOUBLE,
    delivery INTEGER
);

-- One supplier's price for one item, from a least quantity upward.
CREATE TABLE offers (
    sku VARCHAR NOT NULL,
    supplier VARCHAR NOT NULL,
    unit_cost DOUBLE NOT NULL,
    date DATE,
    min_quantity DOUBLE,
    pack_size DOUBLE,
    lead_days INTEGER,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

-- The buyer's fixed quantity for one item on one day.
CREATE TABLE overrides (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    location VARCHAR NOT NULL DEFAULT '',
    delivery INTEGER
);

CREATE SCHEMA ingest;

-- Rows that were replaced, outranked or withdrawn. They let a withdrawal bring back what a file replaced.
CREATE TABLE ingest.superseded_demand AS FROM demand LIMIT 0;
CREATE TABLE ingest.superseded_prices AS FROM prices LIMIT 0;
CREATE TABLE ingest.superseded_stock AS FROM stock LIMIT 0;
CREATE TABLE ingest.superseded_products AS FROM products LIMIT 0;
CREATE TABLE ingest.superseded_open_orders AS FROM open_orders LIMIT 0;
CREATE TABLE ingest.superseded_cash AS FROM cash LIMIT 0;
CREATE TABLE ingest.superseded_forecast AS FROM forecast LIMIT 0;
CREATE TABLE ingest.superseded_suppliers AS FROM suppliers LIMIT 0;
CREATE TABLE ingest.superseded_offers AS FROM offers LIMIT 0;
CREATE TABLE ingest.superseded_overrides AS FROM overrides LIMIT 0;

-- One version of one file. Numbers rise by ingest and then by name, so the higher number wins an overlap.
CREATE TABLE ingest.deliveries (
    delivery INTEGER NOT NULL,
    table_name VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    read_at TIMESTAMP NOT NULL,        -- UTC
    sha256 VARCHAR NOT NULL,
    stamp VARCHAR,                     -- size and times on disk; NULL while too fresh to vouch for the content
    settings VARCHAR NOT NULL,         -- digest of the settings that it was read with
    rows BIGINT NOT NULL,
    first_date DATE,                   -- the span in which it replaces earlier versions of the file
    last_date DATE,
    first_known_on DATE,
    last_known_on DATE,
    replaces_all BOOLEAN NOT NULL,     -- an undated table has no span
    withdrawn BOOLEAN NOT NULL
);

-- The dates and locations in each delivery. `location` is NULL where it speaks for a date without rows.
CREATE TABLE ingest.delivered_days (
    delivery INTEGER NOT NULL,
    date DATE,
    location VARCHAR,
    rows BIGINT NOT NULL
);

-- The tables whose rows in force were resolved with overlap = "add".
CREATE TABLE ingest.added_tables (table_name VARCHAR NOT NULL);

-- The dates that each table was delivered for: a row per file, date and location.
CREATE VIEW ingest.coverage AS
SELECT own.table_name, days.date, days.location, days.rows, own.file, own.delivery
FROM ingest.delivered_days AS days
JOIN ingest.deliveries AS own USING (delivery)
WHERE days.date IS NOT NULL
  AND NOT own.withdrawn
  AND NOT EXISTS (
      SELECT 1
      FROM ingest.deliveries AS later
      WHERE later.table_name = own.table_name
        AND later.file = own.file
        AND later.delivery > own.delivery
        AND NOT later.withdrawn
        AND (later.replaces_all OR days.date BETWEEN later.first_date AND later.last_date)
        AND coalesce(later.first_known_on <= own.first_known_on AND own.last_known_on <= later.last_known_on, true)
  );
