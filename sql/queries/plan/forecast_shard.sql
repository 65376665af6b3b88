SELECT item, daily, spread FROM demand_forecast WHERE date = $day AND item >= $start AND item < $stop
