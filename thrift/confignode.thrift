// The calls that an AINode makes to a ConfigNode, on every protocol.
include "common.thrift"

struct TAINodeLocation {
  1: required i32 aiNodeId
  2: required common.TEndPoint internalEndPoint
}

struct TNodeResource {
  1: required i32 cpuCoreNum
  2: required i64 maxMemory
}

struct TAINodeConfiguration {
  1: required TAINodeLocation location
  2: required TNodeResource resource
}

struct TNodeVersionInfo {
  1: required string version
  2: required string buildInfo
}

struct TConfigNodeLocation {
  1: required i32 configNodeId
  2: required common.TEndPoint internalEndPoint
  3: required common.TEndPoint consensusEndPoint
}

// Registration and restart have the same fields, but for the id in the answer to the first.
struct TAINodeJoinReq {
  1: required string clusterName
  2: required TAINodeConfiguration aiNodeConfiguration
  3: optional TNodeVersionInfo versionInfo
}

struct TAINodeJoinResp {
  1: required common.TSStatus status
  2: optional list<TConfigNodeLocation> configNodeList
  3: optional i32 aiNodeId
}

struct TAINodeRemoveReq {
  1: required TAINodeLocation aiNodeLocation
}

struct TAINodeConfigurationResp {
  1: required common.TSStatus status
  2: optional map<i32, TAINodeConfiguration> aiNodeConfigurationMap
}

struct TGetModelInfoReq {
  1: required string modelId
}

struct TGetModelInfoResp {
  1: required common.TSStatus status
  2: optional binary modelInfo
}

struct TCreateModelReq {
  1: required string modelId
  2: required string uri
}

struct TDropModelReq {
  1: required string modelId
}

struct TUpdateModelInfoReq {
  1: required string modelId
  2: required i32 modelStatus
  3: optional string attributes
  4: optional list<i32> aiNodeIds
  5: optional i32 inputLength
  6: optional i32 outputLength
}

service ConfigNode {
  TAINodeJoinResp registerAINode(-1: TAINodeJoinReq req)
  TAINodeJoinResp restartAINode(-1: TAINodeJoinReq req)
  common.TSStatus removeAINode(-1: TAINodeRemoveReq req)
  TAINodeConfigurationResp getAINodeConfiguration(-1: i32 aiNodeId)
  TGetModelInfoResp getModelInfo(-1: TGetModelInfoReq req)
  common.TSStatus createModel(-1: TCreateModelReq req)
  common.TSStatus dropModel(-1: TDropModelReq req)
  common.TSStatus updateModelInfo(-1: TUpdateModelInfoReq req)
}
