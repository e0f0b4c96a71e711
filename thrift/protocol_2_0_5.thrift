// The AINode of IoTDB 2.0.5 to 2.0.7.
include "common.thrift"
include "protocol_2_0_1.thrift"

struct TInferenceReq205 {
  1: required string modelId
  2: required binary dataset
  3: optional common.TWindowParams windowParams
  4: optional map<string, string> inferenceAttributes
}

struct TTrainingReq {
  1: required string dbType
  2: required string modelId
  3: required string existingModelId
  4: optional list<common.IDataSchema> targetDataSchema
  5: optional map<string, string> parameters
}

service AINode205 {
  common.TAIHeartbeatResp getAIHeartbeat(-1: common.TAIHeartbeatReq req)
  common.TRegisterModelResp registerModel(-1: protocol_2_0_1.TRegisterModelReq req)
  common.TSStatus deleteModel(-1: common.TDeleteModelReq req)
  common.TInferenceResp inference(-1: TInferenceReq205 req)
  protocol_2_0_1.TForecastResp forecast(-1: protocol_2_0_1.TForecastReq req)
  common.TSStatus createTrainingTask(-1: TTrainingReq req)
  common.TShowModelsResp showModels(-1: common.TShowModelsReq req)
  common.TSStatus stopAINode()
}
