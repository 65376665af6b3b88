-- Events, successors and look-alikes, forecasts of several days, and the parts of a forecast.

-- A promotion, feast or one-off, for one item, one category or all items.
CREATE TABLE events (
    name VARCHAR NOT NULL,
    start DATE NOT NULL,
    "end" DATE NOT NULL,
    sku VARCHAR,
    category VARCHAR,
    location VARCHAR NOT NULL DEFAULT '',
    lift DOUBLE,
    known_on DATE,
    delivery INTEGER
);
CREATE TABLE ingest.superseded_events AS FROM events LIMIT 0;

ALTER TABLE forecast ADD COLUMN "end" DATE;
ALTER TABLE products ADD COLUMN replaced_by VARCHAR;
ALTER TABLE products ADD COLUMN "like" VARCHAR;
-- Their files may have had those columns all along, so each is read again as if its settings had changed.
UPDATE ingest.deliveries SET settings = '' WHERE table_name IN ('forecast', 'products');
ALTER TABLE items ADD COLUMN replaced_by VARCHAR;
ALTER TABLE items ADD COLUMN predecessors VARCHAR[];
ALTER TABLE items ADD COLUMN "like" VARCHAR;
ALTER TABLE demand_forecast ADD COLUMN weekly_season FLOAT[];
ALTER TABLE demand_forecast ADD COLUMN weekly_events FLOAT[];
ALTER TABLE demand_forecast ADD COLUMN weekly_own FLOAT[];

COMMENT ON COLUMN items.replaced_by IS 'The code that has taken over its history, stock and open orders.';
COMMENT ON COLUMN items.predecessors IS 'The codes whose history, stock and open orders it has taken over.';
COMMENT ON COLUMN items."like" IS 'The item whose sales stand in for its own before its launch.';
COMMENT ON COLUMN demand_forecast.weekly_season IS 'The part of each coming week''s demand that is due to the season. NULL if none is.';
COMMENT ON COLUMN demand_forecast.weekly_events IS 'The same for events and planned prices.';
COMMENT ON COLUMN demand_forecast.weekly_own IS 'The same for your own forecast.';
