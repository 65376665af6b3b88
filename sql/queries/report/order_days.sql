-- The weekdays on which a supplier takes orders; NULL means any.
SELECT max(order_days) FROM plan.supplier_terms WHERE date = $day AND revision = $revision AND supplier = $supplier
