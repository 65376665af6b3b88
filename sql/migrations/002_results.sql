-- Results by date. Tables in `main` hold each day's latest plan, and are replaced a day at a time.
-- Schema `published` holds the plan behind each published revision, which never changes.
-- Schema `plan` shows both, with revision 0 for the latest plan.
--
-- Money is in major units unless a name ends in _minor. `item` numbers a day's items from 0.
-- `location` and `supplier` are '' where there is none.

-- One item that has a price, with the terms and stock that hold on the day.
CREATE TABLE items (
    date DATE NOT NULL,
    item INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    name VARCHAR,
    category VARCHAR,
    supplier VARCHAR,
    unit_cost DOUBLE,
    price DOUBLE,
    holding_cost DOUBLE,
    order_cost DOUBLE,
    lead_days INTEGER,
    pack_size DOUBLE,
    min_quantity DOUBLE,
    max_stock DOUBLE,
    safety_stock DOUBLE,
    shelf_life_days INTEGER,
    min_fill_rate DOUBLE,
    discontinued BOOLEAN,
    on_hand DOUBLE,
    reserved DOUBLE,
    override DOUBLE
);

-- Units that are expected. `source` is 'open_orders', or 'published' for our own lines that it does not show.
CREATE TABLE on_the_way (
    date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    order_id VARCHAR,
    quantity DOUBLE,
    due_date DATE,
    expected_on DATE                   -- NULL where it is too late to count on
);

-- One supplier's terms, with the trade credit that is still free.
CREATE TABLE supplier_terms (
    date DATE NOT NULL,
    supplier VARCHAR NOT NULL,
    order_days VARCHAR,
    delivery_cost DOUBLE,
    min_order_value DOUBLE,
    payment_days INTEGER,
    credit_limit DOUBLE,
    credit_rate DOUBLE
);

-- One source of money for any line: `kind` is 'cash' or 'loan'. `available` may be inf; `rate` is yearly.
CREATE TABLE funds (
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    available DOUBLE,
    rate DOUBLE
);

-- One item's forecast. `daily` starts tomorrow; `spread` holds the parameters of its uncertainty.
CREATE TABLE demand_forecast (
    date DATE NOT NULL,
    item INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    from_user BOOLEAN,
    daily FLOAT[],
    spread FLOAT[]
);

-- How the forecast made `days` earlier fared up to `date`, at cost, over the items that never sold out.
CREATE TABLE forecast_accuracy (
    date DATE NOT NULL,
    days INTEGER NOT NULL,
    items INTEGER,
    forecast_value DOUBLE,
    sold_value DOUBLE,
    error DOUBLE,
    bias DOUBLE
);

-- Where one item stands before ordering.
CREATE TABLE positions (
    date DATE NOT NULL,
    item INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    status VARCHAR,
    usable_stock DOUBLE,
    expiring DOUBLE,
    on_the_way DOUBLE,
    owed DOUBLE,
    lead_demand DOUBLE,
    leftover DOUBLE,
    lead_shortage DOUBLE,
    safety_stock DOUBLE,
    due_in_days INTEGER,
    profit_curve FLOAT[]               -- U(T) from T = 1, for items that are due
);

-- One way to order one item. need = cover_demand + safety_stock + owed - covered.
CREATE TABLE order_options (
    date DATE NOT NULL,
    item INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    option INTEGER NOT NULL,
    offer INTEGER,                     -- 0 is the usual source, and -1 is "not today"
    supplier VARCHAR,
    unit_cost DOUBLE,
    pack_size DOUBLE,
    min_quantity DOUBLE,
    due_day INTEGER,
    cover_days INTEGER,
    cover_demand DOUBLE,
    safety_stock DOUBLE,
    owed DOUBLE,
    covered DOUBLE,
    need DOUBLE,
    quantity DOUBLE,
    cost_minor BIGINT,
    goods_minor BIGINT,
    profit DOUBLE,
    loss DOUBLE,
    ideal BOOLEAN,
    kind VARCHAR,                      -- when it may be chosen: ordinary, extra, last_resort or override
    bend VARCHAR,                      -- the term that made `quantity` differ from `need`
    protected BOOLEAN,
    cost_rise DOUBLE,                  -- a known rise in unit_cost that buying now avoids
    priority DOUBLE
);

-- The option that one item was given, beside the one that it would take if cash were free.
CREATE TABLE allocation (
    date DATE NOT NULL,
    item INTEGER NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    option INTEGER NOT NULL,
    offer INTEGER,
    supplier VARCHAR,
    unit_cost DOUBLE,
    pack_size DOUBLE,
    min_quantity DOUBLE,
    due_day INTEGER,
    cover_days INTEGER,
    cover_demand DOUBLE,
    safety_stock DOUBLE,
    owed DOUBLE,
    covered DOUBLE,
    need DOUBLE,
    quantity DOUBLE,
    cost_minor BIGINT,
    goods_minor BIGINT,
    profit DOUBLE,
    loss DOUBLE,
    ideal BOOLEAN,
    kind VARCHAR,
    bend VARCHAR,
    protected BOOLEAN,
    cost_rise DOUBLE,
    priority DOUBLE,
    reason VARCHAR,
    ideal_quantity DOUBLE,
    ideal_cover_days INTEGER,
    ideal_cost_minor BIGINT
);

-- The rules under which the day's options were made.
CREATE TABLE plan_rules (
    date DATE NOT NULL,
    policy VARCHAR,
    search VARCHAR,
    max_cover_days INTEGER,
    risk_free_rate DOUBLE
);

-- The day's totals. `profit_loss`, `credit_cost` and their kin are money per day; `cash_price` is yearly.
CREATE TABLE plan_totals (
    date DATE NOT NULL,
    currency VARCHAR,
    lines INTEGER,
    capital DOUBLE,                    -- NULL where unlimited
    credit DOUBLE,
    spend DOUBLE,
    delivery_cost DOUBLE,
    k_min DOUBLE,
    k_max DOUBLE,
    profit_loss DOUBLE,
    credit_cost DOUBLE,
    objective DOUBLE,
    lower_bound DOUBLE,
    cash_price DOUBLE,
    protection_cost DOUBLE,
    override_shortfall DOUBLE
);

-- What the day's order borrows from one source: `kind` is 'loan' or 'trade'.
CREATE TABLE borrowing (
    date DATE NOT NULL,
    kind VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    amount DOUBLE,
    rate DOUBLE,
    due_on DATE
);

-- One point of the least loss per day against the money spent.
CREATE TABLE cash_curve (date DATE NOT NULL, spend DOUBLE, loss DOUBLE);

-- One line of the day's order.
CREATE TABLE order_lines (
    date DATE NOT NULL,
    item INTEGER,
    order_id VARCHAR NOT NULL,
    supplier VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    sku VARCHAR NOT NULL,
    name VARCHAR,
    quantity DOUBLE,
    packs DOUBLE,
    unit_cost DOUBLE,
    order_cost DOUBLE,
    amount DOUBLE,
    amount_minor BIGINT,
    due_date DATE,
    cover_days INTEGER,
    ideal_quantity DOUBLE,
    ideal_cover_days INTEGER,
    profit_loss DOUBLE,
    reason VARCHAR
);

-- Something that needs a person. It is about the whole day where `sku` is NULL.
CREATE TABLE notices (
    date DATE NOT NULL,
    step VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    sku VARCHAR,
    location VARCHAR,
    quantity DOUBLE,
    value DOUBLE,
    detail VARCHAR
);

-- A finished step of the day's latest plan. Redoing a step removes the later ones' rows here.
CREATE TABLE plan_steps (date DATE NOT NULL, step VARCHAR NOT NULL, run_id VARCHAR NOT NULL);

-- The revision that the day's latest plan is, or is about to be, published as.
CREATE TABLE plan_verdicts (
    date DATE NOT NULL,
    publishes_as INTEGER,              -- NULL where the plan stays out of the outbox
    is_ordinary BOOLEAN                -- false for a what-if, or where a guard objects
);

CREATE SCHEMA published;

-- One revision of one day's order that was handed to the outbox. The folder published/ holds the same.
CREATE TABLE published.revisions (
    date DATE NOT NULL,
    revision INTEGER NOT NULL,
    spend DOUBLE NOT NULL,
    released BOOLEAN NOT NULL          -- published against a guard
);

-- A line of a published revision that will not come.
CREATE TABLE published.cancellations (date DATE NOT NULL, revision INTEGER NOT NULL, sku VARCHAR NOT NULL);

CREATE TABLE published.items AS SELECT 0 AS revision, * FROM main.items;
CREATE TABLE published.on_the_way AS SELECT 0 AS revision, * FROM main.on_the_way;
CREATE TABLE published.supplier_terms AS SELECT 0 AS revision, * FROM main.supplier_terms;
CREATE TABLE published.funds AS SELECT 0 AS revision, * FROM main.funds;
CREATE TABLE published.demand_forecast AS SELECT 0 AS revision, * FROM main.demand_forecast;
CREATE TABLE published.positions AS SELECT 0 AS revision, * FROM main.positions;
CREATE TABLE published.order_options AS SELECT 0 AS revision, * FROM main.order_options;
CREATE TABLE published.allocation AS SELECT 0 AS revision, * FROM main.allocation;
CREATE TABLE published.plan_rules AS SELECT 0 AS revision, * FROM main.plan_rules;
CREATE TABLE published.plan_totals AS SELECT 0 AS revision, * FROM main.plan_totals;
CREATE TABLE published.borrowing AS SELECT 0 AS revision, * FROM main.borrowing;
CREATE TABLE published.cash_curve AS SELECT 0 AS revision, * FROM main.cash_curve;
CREATE TABLE published.order_lines AS SELECT 0 AS revision, * FROM main.order_lines;
CREATE TABLE published.notices AS SELECT 0 AS revision, * FROM main.notices;

-- Each day's latest revision, less what was cancelled: what has really been ordered.
CREATE VIEW published.standing_lines AS
SELECT lines.*
FROM published.order_lines AS lines
SEMI JOIN (SELECT date, max(revision) AS revision FROM published.revisions GROUP BY date) USING (date, revision)
ANTI JOIN published.cancellations USING (date, revision, sku);

CREATE SCHEMA plan;
CREATE VIEW plan.items AS
    SELECT 0 AS revision, * FROM main.items UNION ALL FROM published.items;
CREATE VIEW plan.on_the_way AS
    SELECT 0 AS revision, * FROM main.on_the_way UNION ALL FROM published.on_the_way;
CREATE VIEW plan.supplier_terms AS
    SELECT 0 AS revision, * FROM main.supplier_terms UNION ALL FROM published.supplier_terms;
CREATE VIEW plan.funds AS
    SELECT 0 AS revision, * FROM main.funds UNION ALL FROM published.funds;
CREATE VIEW plan.demand_forecast AS
    SELECT 0 AS revision, * FROM main.demand_forecast UNION ALL FROM published.demand_forecast;
CREATE VIEW plan.positions AS
    SELECT 0 AS revision, * FROM main.positions UNION ALL FROM published.positions;
CREATE VIEW plan.order_options AS
    SELECT 0 AS revision, * FROM main.order_options UNION ALL FROM published.order_options;
CREATE VIEW plan.allocation AS
    SELECT 0 AS revision, * FROM main.allocation UNION ALL FROM published.allocation;
CREATE VIEW plan.plan_rules AS
    SELECT 0 AS revision, * FROM main.plan_rules UNION ALL FROM published.plan_rules;
CREATE VIEW plan.plan_totals AS
    SELECT 0 AS revision, * FROM main.plan_totals UNION ALL FROM published.plan_totals;
CREATE VIEW plan.borrowing AS
    SELECT 0 AS revision, * FROM main.borrowing UNION ALL FROM published.borrowing;
CREATE VIEW plan.cash_curve AS
    SELECT 0 AS revision, * FROM main.cash_curve UNION ALL FROM published.cash_curve;
CREATE VIEW plan.order_lines AS
    SELECT 0 AS revision, * FROM main.order_lines UNION ALL FROM published.order_lines;
CREATE VIEW plan.notices AS
    SELECT 0 AS revision, * FROM main.notices UNION ALL FROM published.notices;
