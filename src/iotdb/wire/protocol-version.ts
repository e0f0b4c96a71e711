export const PROTOCOL_VERSIONS = ['2.0.1', '2.0.5', '2.0.8'] as const;

/** A range of IoTDB releases that speak alike, named by the first. */
export type ProtocolVersion = (typeof PROTOCOL_VERSIONS)[number];
