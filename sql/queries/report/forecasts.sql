-- The forecast of each item in `wanted`, and its profit per day for each number of days of cover.
SELECT row, forecast.daily, forecast.spread, stock.profit_curve,
    forecast.weekly_season, forecast.weekly_events, forecast.weekly_own
FROM wanted
JOIN (FROM plan.demand_forecast WHERE date = $day AND revision = $revision) AS forecast USING (sku, location)
JOIN (FROM plan.positions WHERE date = $day AND revision = $revision) AS stock USING (sku, location)
ORDER BY row
