// The AINode of IoTDB 2.0.1 to 2.0.4.
include "common.thrift"

struct TRegisterModelReq {
  1: required string uri
  2: required string modelId
}

struct TInferenceReq201 {
  1: required string modelId
  2: required binary dataset
  3: required list<string> typeList
  4: required list<string> columnNameList
  5: required map<string, i32> columnNameIndexMap
  6: optional common.TWindowParams windowParams
  7: optional map<string, string> inferenceAttributes
}

struct TForecastReq {
  1: required string modelId
  2: required binary inputData
  3: required i32 outputLength
  4: optional map<string, string> options
}

struct TForecastResp {
  1: required common.TSStatus status
  2: optional binary forecastResult
}

struct TTrainingReq201 {
  1: required string dbType
  2: required string modelId
  3: required string modelType
  4: optional list<common.IDataSchema> targetDataSchema
  5: optional map<string, string> parameters
  6: optional string existingModelId
}

service AINode201 {
  common.TAIHeartbeatResp getAIHeartbeat(-1: common.TAIHeartbeatReq req)
  common.TRegisterModelResp registerModel(-1: TRegisterModelReq req)
  common.TSStatus deleteModel(-1: common.TDeleteModelReq req)
  common.TInferenceResp inference(-1: TInferenceReq201 req)
  TForecastResp forecast(-1: TForecastReq req)
  common.TSStatus createTrainingTask(-1: TTrainingReq201 req)
}
