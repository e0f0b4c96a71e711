# A flag for each row of one week of hourly rows: 1 for an anomaly, else 0.
configs:
  input_shape: [168, 1]
  output_shape: [168, 1]
  input_type: [float64]
  output_type: [int32]
preset:
  model: anomaly_detector
attributes:
  model_type: weekly_anomalies
