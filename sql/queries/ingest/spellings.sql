-- Each code that the master data spells other than in its normal form. The first table that has the code decides.
WITH uses AS (
    SELECT 'sku' AS kind, sku AS code, 1 AS rank, delivery FROM products
    UNION ALL SELECT 'sku', sku, 2, delivery FROM prices
    UNION ALL SELECT 'supplier', supplier, 1, delivery FROM suppliers
    UNION ALL SELECT 'supplier', supplier, 2, delivery FROM products
    UNION ALL SELECT 'supplier', supplier, 3, delivery FROM offers
    UNION ALL SELECT 'location', location, 1, delivery FROM stock WHERE date = (SELECT max(date) FROM stock)
),
deciding AS (
    FROM uses
    WHERE code IN (SELECT code FROM ingest.spellings)
    QUALIFY row_number() OVER (PARTITION BY kind, code ORDER BY rank, delivery DESC) = 1
)
SELECT kind, code, spelling FROM deciding JOIN ingest.spellings USING (delivery, code)
