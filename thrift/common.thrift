// What every protocol shares. Only field ids and types go on the wire.

struct TEndPoint {
  1: required string ip
  2: required i32 port
}

struct TSStatus {
  1: required i32 code
  2: optional string message
  3: optional list<TSStatus> subStatus
  4: optional TEndPoint redirectNode
}

struct TLoadSample {
  1: required double cpuUsageRate
  2: required double memoryUsageRate
  3: required double diskUsageRate
  4: required double freeDiskSpace
}

struct TAIHeartbeatReq {
  1: required i64 heartbeatTimestamp
  2: required bool needSamplingLoad
}

struct TAIHeartbeatResp {
  1: required i64 heartbeatTimestamp
  2: required string status
  4: optional TLoadSample loadSample
}

struct TConfigs {
  1: required list<i32> inputShape
  2: required list<i32> outputShape
  3: required list<i8> inputTypes
  4: required list<i8> outputTypes
}

struct TRegisterModelResp {
  1: required TSStatus status
  2: optional TConfigs configs
  3: optional string attributes
}

struct TDeleteModelReq {
  1: required string modelId
}

struct TWindowParams {
  1: required i32 windowInterval
  2: required i32 windowStep
}

// The 2.0.1 protocol needs the list even with an error, and the others do not mind it.
struct TInferenceResp {
  1: required TSStatus status
  2: optional list<binary> inferenceResult
}

struct TShowModelsReq {
  1: optional string modelId
}

struct TShowModelsResp {
  1: required TSStatus status
  2: optional list<string> modelIdList
  3: optional map<string, string> modelTypeMap
  4: optional map<string, string> categoryMap
  5: optional map<string, string> stateMap
}

struct IDataSchema {
  1: required string schemaName
  2: optional list<i64> timeRange
}
