# Watches every pump, each minute. It does nothing in this folder:
# copy it to conf/jobs, put in your own paths, and try it with "ainode job check pump_health".
series: root.plant.pumps.* # each match is one device; in the table model write "table: plant.pumps"
fields: [pressure, flow, current] # judged together
model: anomaly_detector
history: 7d # make it 14d or more if weekends differ from weekdays
every: 1m
into: root.ai # root.plant.pumps.p1 gives root.ai.plant.pumps.p1.score and .anomaly; or "into: ai.pump_health"
alert:
  alertmanager: http://127.0.0.1:9093
