// The AINode of IoTDB 2.0.8 and later.
include "common.thrift"
include "protocol_2_0_5.thrift"

struct TRegisterModelReq208 {
  1: required string modelId
  2: required string uri
}

struct TInferenceReq208 {
  1: required string modelId
  2: required binary dataset
  3: optional map<string, string> inferenceAttributes
}

// Early builds send the options as field 4 or 6. The server reads a map there as field 7.
struct TForecastReq208 {
  1: required string modelId
  2: required binary inputData
  3: required i32 outputLength
  4: optional string historyCovs
  5: optional string futureCovs
  6: optional bool autoAdapt
  7: optional map<string, string> options
}

struct TForecastResp208 {
  1: required common.TSStatus status
  2: optional list<binary> forecastResult
}

// From after 2.0.10. Until then classify() is sent as a forecast.
struct TClassifyReq {
  1: required string modelId
  2: required binary inputData
  3: optional map<string, string> options
}

struct TClassifyResp {
  1: required common.TSStatus status
  2: optional list<binary> classifyResult
}

struct TShowAIDevicesResp {
  1: required common.TSStatus status
  2: required map<string, string> deviceIdMap
}

struct TShowLoadedModelsReq {
  1: required list<string> deviceIdList
}

struct TShowLoadedModelsResp {
  1: required common.TSStatus status
  2: required map<string, map<string, i32>> deviceLoadedModelsMap
}

struct TModelOnDevicesReq {
  1: required string modelId
  2: required list<string> deviceIdList
}

service AINode208 {
  common.TAIHeartbeatResp getAIHeartbeat(-1: common.TAIHeartbeatReq req)
  common.TRegisterModelResp registerModel(-1: TRegisterModelReq208 req)
  common.TSStatus deleteModel(-1: common.TDeleteModelReq req)
  common.TInferenceResp inference(-1: TInferenceReq208 req)
  TForecastResp208 forecast(-1: TForecastReq208 req)
  TClassifyResp classify(-1: TClassifyReq req)
  common.TSStatus createTuningTask(-1: protocol_2_0_5.TTrainingReq req)
  common.TShowModelsResp showModels(-1: common.TShowModelsReq req)
  common.TSStatus stopAINode()
  TShowAIDevicesResp showAIDevices()
  TShowLoadedModelsResp showLoadedModels(-1: TShowLoadedModelsReq req)
  common.TSStatus loadModel(-1: TModelOnDevicesReq req)
  common.TSStatus unloadModel(-1: TModelOnDevicesReq req)
}
