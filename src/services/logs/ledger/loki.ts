import { ServiceError } from "../../../base/errors.ts";
import { checkOutboundUrl } from "../../../base/http/outbound-url.ts";
import type { Platform } from "../../../base/platform.ts";
import { unseal } from "../../../base/sealing.ts";
import { compressed } from "../message.ts";
import type { NumberedRecord } from "../record.ts";
import { sealPurpose, tenantId } from "../settings.ts";
import type { Sink } from "./forwarder.ts";
import type { Reader } from "./reader.ts";
import type { LedgerState } from "./state.ts";

/** About 2 MB of usual records. Loki's default limits are 4 MB a message and 6 MB a burst. */
const RECORDS_A_PUSH = 2000;
const TIMEOUT_MS = 10_000;
/** Loki's answers to entries that it will never take, such as those that are too old. */
const FINAL = new Set([400, 413, 422]);

export interface LokiEndpoint {
  url: string;
  authorization?: string;
}

/** The body of `POST /loki/api/v1/push`: a stream for each door, in order of time. */
function pushBody(tenant: string, records: NumberedRecord[]): string {
  const inOrder = records.toSorted((a, b) => Date.parse(a.time) - Date.parse(b.time));
  const streams = [...Map.groupBy(inOrder, ({ door }) => door)].map(([door, ofDoor]) => ({
    stream: { service_name: "selvedge", tenant, door },
    values: ofDoor.map((record) => [`${Date.parse(record.time)}000000`, JSON.stringify(record)]),
  }));
  return JSON.stringify({ streams });
}

/** Pushes records to Grafana Loki as they arrive. Loki drops a line that it already has, so a repeat is harmless. */
export class Loki implements Sink {
  constructor(
    private readonly platform: Platform,
    private readonly state: LedgerState,
    private readonly reader: Reader,
  ) {}

  get ready(): number {
    return this.reader.latest;
  }

  async send(after: number): Promise<{ position: number; refusal?: string }> {
    const page = await this.reader.read({ after });
    const records = page.records.slice(0, RECORDS_A_PUSH);
    const position = records.at(-1)?.sequence;
    if (position === undefined) return { position: page.position };
    const status = await this.push(records);
    if (status >= 200 && status < 300) return { position };
    if (FINAL.has(status))
      return { position, refusal: `Loki answered ${status}, and those records are not sent again.` };
    throw new ServiceError("ServiceUnavailable", `Loki answered ${status}.`);
  }

  private async push(records: NumberedRecord[]): Promise<number> {
    const { config } = this.platform;
    const { tenant, destinations } = this.state;
    if (!destinations.loki) throw new ServiceError("OperationAborted", "Loki is no longer a destination.");
    const endpoint: LokiEndpoint = JSON.parse(unseal(config, sealPurpose(tenant, "loki"), destinations.loki.sealed));
    const { url, authorization } = endpoint;
    const id = tenantId(tenant);
    const response = await fetch(checkOutboundUrl(url, config, "Loki's URL"), {
      method: "POST",
      headers: {
        "content-type": "application/json",
        "content-encoding": "gzip",
        "x-scope-orgid": destinations.loki.orgId ?? id,
        ...(authorization && { authorization }),
      },
      body: compressed(pushBody(id, records)),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => {
      // The runtime's message may quote the URL, whose query can be a secret.
      throw new ServiceError("ServiceUnavailable", `Loki could not be reached, or took over ${TIMEOUT_MS / 1000} s.`);
    });
    await response.body?.cancel();
    return response.status;
  }
}
