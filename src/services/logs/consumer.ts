import * as v from "valibot";
import { registryOf } from "../../access/registry/address.ts";
import { retrying } from "../../base/durable/calls.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { dayOf } from "./layout.ts";
import { ledgerOf } from "./ledger/address.ts";
import { logMessage } from "./message.ts";
import { tenantId } from "./settings.ts";
import type { TenantModules } from "./tenants.ts";

const DAY_MS = 86_400_000;
/** With the queue's 100 retries, a message is tried for about three and a half days. */
const LONGEST_RETRY_SECONDS = 3600;
const TENANTS_A_RUN = 200;

function retryLater(message: Message): void {
  message.retry({ delaySeconds: Math.min(2 ** message.attempts, LONGEST_RETRY_SECONDS) });
}

/** Hands each tenant's messages to its Ledger. A failure for one tenant delays no other. */
export async function consumeLogs(batch: MessageBatch, { env }: Platform): Promise<void> {
  const readable = batch.messages.flatMap((message) => {
    const parsed = v.safeParse(logMessage, message.body);
    if (parsed.success) return [{ message, body: parsed.output }];
    // It may come from a newer release that is still being rolled out.
    log.error(`The log message ${message.id} has a format that this release does not read.`);
    retryLater(message);
    return [];
  });
  const deliveries = [...Map.groupBy(readable, ({ body }) => tenantId(body))].map(async ([id, group]) => {
    const bodies = group.map(({ body }) => body);
    try {
      await retrying(() => ledgerOf(env, id).intake.add(bodies));
      for (const { message } of group) message.ack();
    } catch (error) {
      log.error(`The Ledger of ${id} took no records, and will be asked again`, error);
      for (const { message } of group) retryLater(message);
    }
  });
  await Promise.all(deliveries);
}

/** Applies the retention settings to each tenant once a day, and again as soon as they change. */
export async function expireLogs({ env, config }: Platform): Promise<void> {
  const keepFrom = {
    records: dayOf(Date.now() - config.LOG_RETENTION_DAYS * DAY_MS),
    usage: dayOf(Date.now() - config.USAGE_RETENTION_DAYS * DAY_MS),
  };
  const mark = `${keepFrom.records} ${keepFrom.usage}`;
  const { tenants } = registryOf<TenantModules>(env);
  for (const tenant of await retrying(() => tenants.unswept(mark, TENANTS_A_RUN))) {
    try {
      if (await ledgerOf(env, tenantId(tenant)).retention.expire(tenant, keepFrom))
        await tenants.markSwept(tenant, mark);
    } catch (error) {
      log.error(`The old logs of ${tenantId(tenant)} will be deleted at a later run`, error);
    }
  }
}
