// The calls that the SQL client makes to a DataNode. They are the same on every protocol.
include "common.thrift"

struct TSOpenSessionReq {
  1: required i32 protocolVersion
  2: required string timeZone
  3: required string username
  4: optional string password
  5: optional map<string, string> configuration
}

struct TSOpenSessionResp {
  1: required common.TSStatus status
  3: optional i64 sessionId
  4: optional map<string, string> configuration
}

struct TSExecuteStatementReq {
  1: required i64 sessionId
  2: required string statement
  3: required i64 statementId
  4: optional i32 fetchSize
  5: optional i64 timeoutMs
}

struct TSExecuteStatementResp {
  1: required common.TSStatus status
  2: optional i64 queryId
  3: optional list<string> columnNames
  5: optional bool ignoreTimestamp
  6: optional list<string> columnTypes
  9: optional map<string, i32> blockIndexByName
  13: optional list<binary> blocks
  14: optional bool moreData
  17: optional list<i32> blockIndexes
}

struct TSFetchResultsReq {
  1: required i64 sessionId
  2: required string statement
  3: required i32 fetchSize
  4: required i64 queryId
  5: required bool isAlign
  6: optional i64 timeoutMs
  7: optional i64 statementId
}

struct TSFetchResultsResp {
  1: required common.TSStatus status
  6: optional list<binary> blocks
  7: optional bool moreData
}

struct TSCloseOperationReq {
  1: required i64 sessionId
  2: optional i64 queryId
  3: optional i64 statementId
}

struct TSInsertTabletReq {
  1: required i64 sessionId
  2: required string prefixPath
  3: required list<string> measurements
  4: required binary values
  5: required binary timestamps
  6: required list<i32> types
  7: required i32 size
  9: optional bool writeToTable
  10: optional list<i8> columnCategories
}

struct TSInsertTabletsReq {
  1: required i64 sessionId
  2: required list<string> prefixPaths
  3: required list<list<string>> measurementsList
  4: required list<binary> valuesList
  5: required list<binary> timestampsList
  6: required list<list<i32>> typesList
  7: required list<i32> sizeList
}

service Session {
  TSOpenSessionResp openSession(1: TSOpenSessionReq req)
  i64 requestStatementId(1: i64 sessionId)
  TSExecuteStatementResp executeStatementV2(1: TSExecuteStatementReq req)
  TSFetchResultsResp fetchResultsV2(1: TSFetchResultsReq req)
  common.TSStatus closeOperation(1: TSCloseOperationReq req)
  common.TSStatus insertTablet(1: TSInsertTabletReq req)
  common.TSStatus insertTablets(1: TSInsertTabletsReq req)
}
