# The DLinear of IoTDB's manual, with weights that train.py fitted on generated hourly loads.
configs:
  input_shape: [96, 7]
  output_shape: [48, 7]
  input_type: [float32, float32, float32, float32, float32, float32, float32]
  output_type: [float32, float32, float32, float32, float32, float32, float32]
attributes:
  model_type: dlinear
  kernel_size: '25'
