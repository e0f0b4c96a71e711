# Three columns for one series: the forecast, and the lower and upper bound of its 95% interval.
# The rows of output_shape are the horizon. Copy this folder to change either shape.
configs:
  input_shape: [336, 1]
  output_shape: [24, 3]
  input_type: [float64]
  output_type: [float64, float64, float64]
preset:
  model: auto_forecaster
  outputs:
    - {}
    - quantile: 0.025
    - quantile: 0.975
attributes:
  model_type: forecast_interval
