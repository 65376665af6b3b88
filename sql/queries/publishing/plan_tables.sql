SELECT view_name FROM duckdb_views() WHERE schema_name = 'plan' ORDER BY view_name
