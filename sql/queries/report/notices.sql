-- What needs a person, weightiest first: all of it, or what concerns $sku.
SELECT kind, sku, notices.location, names.name, quantity, value, detail
FROM plan.notices
LEFT JOIN (
    SELECT sku, min(name) AS name FROM plan.items WHERE date = $day AND revision = $revision GROUP BY sku
) AS names USING (sku)
WHERE date = $day AND revision = $revision AND ($sku::VARCHAR IS NULL OR sku = $sku)
ORDER BY value DESC NULLS LAST, quantity DESC NULLS LAST, sku, notices.location, kind, detail
