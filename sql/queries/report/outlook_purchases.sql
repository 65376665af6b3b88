SELECT week, supplier, amount FROM plan.outlook_purchases WHERE date = $day AND revision = $revision ORDER BY ALL
