import type { AlarmTasks } from "../../../base/durable/alarm-tasks.ts";
import type { Database } from "../../../base/durable/database.ts";
import type { Platform } from "../../../base/platform.ts";
import type { BucketState } from "../../../store/catalog/bucket-state.ts";
import type { Sequence } from "../../../store/catalog/sequence.ts";
import { Outbox } from "../outbox.ts";
import { Backlog } from "./backlog.ts";
import { Dispatch } from "./dispatch.ts";
import { IntentTable } from "./intent-table.ts";
import { Intents } from "./intents.ts";
import { EventRuleTable } from "./rule-table.ts";

/** What a Catalog offers for events. All of them go on answering after the bucket is deleted. */
export interface EventModules {
  eventRules: EventRuleTable;
  outbox: Outbox;
  dispatch: Dispatch;
  intents: Intents;
}

export function openEvents(
  db: Database,
  platform: Platform,
  alarmTasks: AlarmTasks,
  bucket: BucketState,
  sequence: Sequence,
): EventModules {
  const rules = new EventRuleTable(db, bucket);
  const backlog = new Backlog(db);
  const table = new IntentTable(db);
  const dispatch = new Dispatch(platform, alarmTasks, bucket, backlog);
  const outbox = new Outbox(platform.config, { sequence, rules, backlog, dispatch, intents: table });
  const intents = new Intents(platform, alarmTasks, { bucket, sequence, table, outbox });
  alarmTasks.add(dispatch);
  alarmTasks.add(intents);
  return { eventRules: rules, outbox, dispatch, intents };
}
