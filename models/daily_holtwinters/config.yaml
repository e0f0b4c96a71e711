# The next day from one week of hourly rows, by Holt-Winters with a daily season and a damped trend.
configs:
  input_shape: [168, 1]
  output_shape: [24, 1]
  input_type: [float64]
  output_type: [float64]
preset:
  model: holtwinters
  parameters:
    sp: 24
    damped_trend: true
attributes:
  model_type: daily_holtwinters
