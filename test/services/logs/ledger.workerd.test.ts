import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { Database } from "../../../src/base/durable/database.ts";
import { platformOf } from "../../../src/base/platform.ts";
import { randomId } from "../../../src/base/random-id.ts";
import { consumeLogs, expireLogs } from "../../../src/services/logs/consumer.ts";
import { dayOf } from "../../../src/services/logs/layout.ts";
import { ledgerOf } from "../../../src/services/logs/ledger/address.ts";
import { Usage } from "../../../src/services/logs/ledger/usage.ts";
import { firstIdAt, messageOf } from "../../../src/services/logs/message.ts";
import { toLines } from "../../../src/services/logs/record.ts";
import { tenantId } from "../../../src/services/logs/settings.ts";
import { eventually } from "../../support/eventually.ts";
import { sampleRecord } from "./sample.ts";

const DAY_MS = 86_400_000;
const EVER = { firstDay: "2000-01-01", lastDay: "2999-01-01", depth: 1 };
const platform = (vars = {}) => platformOf({ ...env, ...vars }, { waitUntil() {} });

function begin() {
  const tenant = { projectId: randomId(16), bucket: "films" };
  const id = tenantId(tenant);
  const ledger = ledgerOf(env, id);
  const inside = (work) => runInDurableObject(env.LEDGER.getByName(id), work);
  return {
    ledger,
    inside,
    message: (...changes) => messageOf(tenant, toLines(changes.map(sampleRecord))),
    files: async () => (await env.LOGS.list({ prefix: `${id}/` })).objects.map(({ key }) => key.slice(id.length + 1)),
    /** Makes what is pending overdue, and waits for its files. */
    async flush() {
      await inside((_, { storage }) => {
        storage.sql.exec("UPDATE pending SET arrived_at = 1");
        return storage.setAlarm(Date.now() + 1);
      });
      await eventually(() =>
        inside((_, { storage }) => storage.sql.exec("SELECT 1 FROM pending").toArray().length === 0),
      );
    },
    async readAll(query = {}) {
      const records = [];
      for (let page = { more: true, position: query.after ?? 0 }; page.more; records.push(...page.records)) {
        page = await ledger.reader.read({ ...query, after: page.position });
      }
      return records;
    },
  };
}

async function consume(...bodies) {
  const verdicts = [];
  const messages = bodies.map((body, index) => {
    const verdict = (word) => () => verdicts.push(`${index} ${word}`);
    return { id: randomId(8), body, attempts: 1, ack: verdict("ack"), retry: verdict("retry") };
  });
  await consumeLogs({ messages }, platform());
  return verdicts.sort();
}

test("a message that comes again, in one batch or after its flush, is counted once", async () => {
  const { ledger, message, flush, readAll } = begin();
  const [first, second] = [message({}, {}), message({})];
  expect(await consume(first, first)).toEqual(["0 ack", "1 ack"]);
  await flush();
  await consume(second, first);
  expect((await readAll()).map(({ sequence }) => sequence)).toEqual([1, 2, 3]);
  expect((await ledger.usage.report({ ...EVER, by: [] })).rows).toMatchObject([{ requests: 3, bytesSent: 300 }]);
});

test("a message of a later format is kept for later, and holds up no other", async () => {
  const { message, readAll } = begin();
  expect(await consume({ ...message({}), format: 2 }, message({}))).toEqual(["0 retry", "1 ack"]);
  expect(await readAll()).toHaveLength(1);
});

test("a late record goes in the folder of its own hour, and reading finds each record once from any position", async () => {
  const { ledger, message, flush, files, readAll } = begin();
  const times = ["2026-03-05T23:59:59.999Z", "2026-03-06T00:00:00.000Z", "2026-03-05T23:30:00.000Z"];
  await ledger.intake.add([message(...times.map((time) => ({ time })))]);
  await flush();
  await ledger.intake.add([message({ time: times[2] }, { time: times[1] })]);
  expect(await files()).toEqual([
    "date=2026-03-05/hour=23/v1-000000000000001-3E57427F3A1B2C4D.jsonl.gz",
    "date=2026-03-06/hour=00/v1-000000000000001-3E57427F3A1B2C4D.jsonl.gz",
  ]);
  const numbers = async (query) => (await readAll(query)).map(({ sequence }) => sequence);
  for (let after = 0; after <= 5; after++) expect(await numbers({ after })).toEqual([1, 2, 3, 4, 5].slice(after));
  expect(await numbers({ since: times[0] })).toEqual([1, 2, 5]);
  expect(await numbers({ until: times[1] })).toEqual([1, 3, 4]);
});

test("a flood is flushed by size without waiting, and its records and usage come in bounded pages", async () => {
  const { ledger, message, files, readAll } = begin();
  const batch = (start) => message(...Array.from({ length: 150 }, (_, index) => ({ key: `k/${start * 150 + index}` })));
  await ledger.intake.add(Array.from({ length: 100 }, (_, start) => batch(start)));
  await eventually(async () => (await files()).length === 2, { timeout: 30_000 });
  expect((await ledger.reader.read({ after: 0 })).records.length).toBeLessThan(7000);
  const keys = (await readAll()).map(({ key }) => key);
  expect(keys).toEqual(Array.from({ length: 15_000 }, (_, index) => `k/${index}`));
  const first = await ledger.usage.report({ ...EVER, by: ["prefix"] });
  const second = await ledger.usage.report({ ...EVER, by: ["prefix"], after: first.next });
  expect([first.rows, second.rows, second.next]).toMatchObject([
    [{ requests: 10_000 }],
    [{ requests: 5000 }],
    undefined,
  ]);
});

test("a day with too many keys keeps exact totals by folder, and failed requests cannot use up its room", async () => {
  const { inside } = begin();
  const rows = await inside((_, { storage }) => {
    const usage = new Usage(new Database(storage), { failures: 1, keys: 3, folders: 4, shares: 5 });
    const failed = ["x/1", "y/2", "z/3"].map((key) => ({ key, status: 404 }));
    const served = ["a/1", "b/c/1", "b/c/2", "c/1", "a/1"].map((key) => ({ key }));
    usage.count([...failed, ...served].map(sampleRecord));
    return usage.report({ ...EVER, by: ["key"] }).rows;
  });
  expect(rows.map(({ key, otherKeys, requests }) => [key, otherKeys, requests])).toEqual([
    ["", true, 3],
    ["a/1", undefined, 2],
    ["b/", true, 2],
    ["x/1", undefined, 1],
  ]);
});

test("cron deletes records, usage and receipts past their retention, and follows a change of the settings", async () => {
  const { ledger, message, flush, files, readAll, inside } = begin();
  const ago = (days) => new Date(Date.now() - days * DAY_MS).toISOString();
  const times = [500, 100, 80, 0].map(ago);
  const old = { ...message({ time: times[0] }), id: firstIdAt(Date.now() - 16 * DAY_MS) };
  await ledger.intake.add([old, message(...times.slice(1).map((time) => ({ time })))]);
  await flush();
  const days = (from) => times.slice(from).map((time) => dayOf(Date.parse(time)));
  async function kept() {
    const usage = async (by) => (await ledger.usage.report({ ...EVER, by })).rows.map(({ day }) => day);
    expect(await usage(["day", "key"])).toEqual(await usage(["day"]));
    expect((await readAll()).length).toBe((await files()).length);
    return { files: (await files()).map((key) => key.slice(5, 15)), usage: await usage(["day"]) };
  }
  expect(await kept()).toEqual({ files: days(0), usage: days(0) });
  await expireLogs(platform());
  expect(await kept()).toEqual({ files: days(2), usage: days(1) });
  expect(await inside((_, { storage }) => storage.sql.exec("SELECT id FROM receipts").toArray().length)).toBe(1);
  await expireLogs(platform({ LOG_RETENTION_DAYS: 7, USAGE_RETENTION_DAYS: 90 }));
  expect(await kept()).toEqual({ files: days(3), usage: days(2) });
});
