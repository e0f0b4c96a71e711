# Forecasts every meter's next day, each hour. It does nothing in this folder:
# copy it to conf/jobs, put in your own paths, and try it with "ainode job check power_forecast".
series: root.plant.*.power # each match is one series
model: auto_forecaster
history: 14d
horizon: 24h
quantiles: [0.1, 0.9]
every: 1h
into: root.ai # root.plant.line1.power gives root.ai.plant.line1.power.forecast, .q10 and .q90
# time_zone: Europe/Berlin
# alert:
#   webhook: http://127.0.0.1:8080/alerts
#   above: 700
