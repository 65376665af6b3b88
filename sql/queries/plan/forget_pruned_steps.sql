DELETE FROM plan_steps WHERE date <= $cutoff AND step <> 'order'
