import { statfs } from 'node:fs/promises';
import { cpus, freemem, totalmem } from 'node:os';
import type {
  TAIHeartbeatReq,
  TAIHeartbeatResp,
  TLoadSample,
} from '../../../../thrift/generated/common_types.js';
import { settlesWithin } from '../../../base/waiting.js';

/** A busy disk must not delay a heartbeat, so after this time the last figures for it are sent. */
const DISK_WAIT_MS = 20;

/** The machine's load, in the units that DataNodes use: percent, percent, a fraction, and bytes. */
class LoadMeter {
  private ticks = { busy: 0, all: 0 };
  private cpuUsageRate = 0;
  private disk = { diskUsageRate: 0, freeDiskSpace: 0 };

  async sample(folder: string): Promise<TLoadSample> {
    await settlesWithin(this.measureDisk(folder), DISK_WAIT_MS);
    this.measureCpu();
    return {
      cpuUsageRate: this.cpuUsageRate,
      memoryUsageRate: 100 * (1 - freemem() / totalmem()),
      ...this.disk,
    };
  }

  private measureCpu(): void {
    const ticks = { busy: 0, all: 0 };
    for (const { times } of cpus()) {
      const busy = times.user + times.nice + times.sys + times.irq;
      ticks.busy += busy;
      ticks.all += busy + times.idle;
    }
    if (ticks.all <= this.ticks.all) return;
    this.cpuUsageRate = (100 * (ticks.busy - this.ticks.busy)) / (ticks.all - this.ticks.all);
    this.ticks = ticks;
  }

  private async measureDisk(folder: string): Promise<void> {
    const { bavail, blocks, bsize } = await statfs(folder);
    this.disk = { diskUsageRate: blocks ? 1 - bavail / blocks : 0, freeDiskSpace: bavail * bsize };
  }
}

const meter = new LoadMeter();

/** Takes the first figures, so that the first heartbeat has some whatever the load. */
export const primeLoadMeter = (folder: string): Promise<unknown> => meter.sample(folder);

export async function heartbeat(folder: string, request: TAIHeartbeatReq): Promise<TAIHeartbeatResp> {
  const loadSample = request.needSamplingLoad ? await meter.sample(folder) : undefined;
  return { heartbeatTimestamp: request.heartbeatTimestamp, status: 'Running', loadSample };
}
