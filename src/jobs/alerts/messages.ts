import { significant } from '../../base/digits.js';
import { DAY_MS } from '../../series/time/duration.js';
import type { AlertRule, Job } from '../job.js';
import type { Finding, Moment } from './finding.js';

/** Longer than Alertmanager's default group_interval. It drops what is over before it has told anyone. */
const SHORTEST_ALERT_MS = 6 * 60_000;

const iso = (time: number): string => new Date(time).toISOString();

const short = (value: number): string => String(significant(value, 6));

function summaryOf({ member, field, limit, start }: Finding, end?: Moment): string {
  const subject = field ? `${member.name}, ${field}` : member.name;
  if (end) return `${subject}: ${limit ? `no longer ${start.reason}` : 'normal again'} at ${iso(end.time)}`;
  return `${subject}: ${start.reason ?? 'anomaly'} at ${iso(start.time)}, value ${short(start.value)}`;
}

/** One body when a finding begins, and one when it is over. */
export function webhookBodies(job: Job, { labels }: AlertRule, finding: Finding): object[] {
  const { member, field, limit, start, isNew, end } = finding;
  const bodyOf = (status: string, { time, ...moment }: Moment, text: string): object => ({
    job: job.name,
    series: member.name,
    status,
    time: iso(time),
    ...moment,
    field,
    limit,
    tags: member.tags,
    labels,
    text,
  });
  return [
    ...(isNew ? [bodyOf('firing', start, summaryOf(finding))] : []),
    ...(end ? [bodyOf('resolved', end, summaryOf(finding, end))] : []),
  ];
}

/** Older Alertmanagers take only ASCII names, so others are spelled out. */
const labelName = (tag: string): string =>
  tag.replace(/^[\d_]|\W/gu, (letter) => `u${letter.codePointAt(0)?.toString(16)}_`);

export function alertmanagerAlert(job: Job, rule: AlertRule, finding: Finding, now: number): object {
  const { member, field, limit, start, isNew, end } = finding;
  const own = {
    alertname: limit ? 'ForecastLimit' : 'Anomaly',
    ...rule.labels,
    job: job.name,
    series: member.name,
  };
  const tags = Object.entries(member.tags ?? {}).map(([tag, value]) => {
    const name = labelName(tag);
    return [Object.hasOwn(own, name) || name === 'field' || name === 'limit' ? `tag_${name}` : name, value];
  });
  // An open alert outlasts missed runs, so that a node which is down does not read as a fault which is gone.
  const open = job.schedule.next(job.schedule.next(now)) + DAY_MS;
  return {
    labels: { ...Object.fromEntries(tags), ...own, field, limit },
    annotations: {
      summary: summaryOf(finding),
      time: iso(start.time),
      value: String(start.value),
      score: start.score?.toString(),
      ended: end && iso(end.time),
    },
    startsAt: iso(Math.min(start.time, now - 1)),
    endsAt: iso(!end ? open : isNew ? now + SHORTEST_ALERT_MS : now),
  };
}
