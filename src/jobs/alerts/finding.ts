import type { Member } from '../fleet/fleet.js';

/** A row of a finding. */
export interface Moment {
  /** In epoch milliseconds. */
  time: number;
  value: number;
  /** A detector's score. */
  score?: number;
  /** In words: "level of pressure", or "forecast above 80". */
  reason?: string;
}

/** What a run has to say about one finding. It may have begun in an earlier run, and may go on. */
export interface Finding {
  member: Member;
  /** For a forecast: which of several fields, and which limit. */
  field?: string;
  limit?: 'above' | 'below';
  start: Moment;
  /** Whether this run is the first to meet it. */
  isNew: boolean;
  end?: Moment;
}

/** False for a finding that only goes on. */
export const isNews = ({ isNew, end }: Finding): boolean => isNew || end !== undefined;
