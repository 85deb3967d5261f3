import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { afterEach, expect, test, vi } from "vitest";
import { platformOf } from "../../../src/base/platform.ts";
import { openCatalog } from "../../../src/objects/catalog-modules.ts";
import { eventMessage } from "../../../src/services/events/message.ts";

const SECOND = 1000;
const DAY = 86_400_000;
const ARN = "arn:selvedge:webhook::p:hook";
const RULE = { id: "r", destination: ARN, events: ["s3:ObjectCreated:*"], form: "Topic" };
const ACTOR = { requestId: "r", principalId: "p" };
const DOWN = { error: "down", outage: true };

afterEach(() => vi.restoreAllMocks());

/** A Catalog's modules on real storage. Its clock stands still, so far ahead that no real alarm rings. */
function withCatalog(play) {
  return runInDurableObject(env.CATALOG.getByName(crypto.randomUUID()), async (_, state) => {
    const clock = { now: Date.parse("2100-01-01") };
    vi.spyOn(Date, "now").mockImplementation(() => clock.now);
    const messages = [];
    const platform = platformOf({ ...env, EVENT_QUEUE: { send: async (body) => messages.push(body) } }, state);
    const reopen = () => openCatalog(platform, state.storage).modules;
    const catalog = reopen();
    catalog.bucket.create({ id: "b", name: "bucket", projectId: "p", kind: "native", createdAt: 0 }, {});
    catalog.eventRules.replace([RULE]);
    const put = (key: string, { writes } = catalog) =>
      writes.putInline(
        { key, attributes: { headers: {}, metadata: {} } },
        { size: 0, etag: "e", inline: new ArrayBuffer(0) },
        "Put",
        ACTOR,
      );
    const fill = (count: number) => {
      for (let index = 0; index < count; index++) {
        catalog.outbox.record({ type: "ObjectCreated:Put", key: `k${index}`, sequence: index, actor: ACTOR });
      }
    };
    /** One round, of which the first `tried` events meet `failure`. */
    const fail = (failure, tried = 32) => {
      const { id, events } = catalog.dispatch.begin(ARN);
      const failed = events.slice(0, tried).map((event) => ({ id: event.id, ...failure }));
      catalog.dispatch.finish(ARN, id, { delivered: [], failed }, false);
    };
    await play({ ...catalog, clock, messages, put, fill, fail, reopen, storage: state.storage });
  });
}

test("a write that no rule names runs no statement for events", () =>
  withCatalog(async ({ eventRules, put, storage, messages }) => {
    const exec = vi.spyOn(storage.sql, "exec");
    const statements = async () => {
      exec.mockClear();
      put("k");
      await null;
      return exec.mock.calls.filter(([query]) => query.includes("event")).length;
    };
    const counts = [];
    for (const rules of [[], [{ ...RULE, prefix: "other" }], [RULE]]) {
      eventRules.replace(rules);
      counts.push(await statements());
    }
    expect(counts.map((count) => count > 0)).toEqual([false, false, true]);
    expect(messages).toEqual([{ format: 1, bucketId: "b", destination: ARN }]);
  }));

test("a key's sequencer rises while the clock stands still or goes back, and across a restart", () =>
  withCatalog(({ put, clock, reopen, outbox }) => {
    // Making the bucket has used the first number of this millisecond.
    clock.now += 1;
    put("k");
    put("k");
    clock.now -= DAY;
    put("k");
    put("k", reopen());
    const sequencers = outbox
      .list({}, true, 10)
      .map((event) => eventMessage(event, {}, { spelling: "storj" }).Records[0].s3.object.sequencer);
    expect(sequencers[0]).toBe("38EECFCF56B54240");
    expect([...new Set(sequencers)].sort()).toEqual(sequencers);
    expect(sequencers).toHaveLength(4);
  }));

test("the wait doubles up to an hour, and the twentieth failure is the last", () =>
  withCatalog(({ put, fail, clock, outbox, dispatch }) => {
    vi.spyOn(Math, "random").mockReturnValue(0.5);
    put("k");
    const waits = [];
    for (fail(DOWN); outbox.status().lanes[0].pending > 0; fail(DOWN)) {
      const due = dispatch.dueAt();
      waits.push((due - clock.now) / SECOND);
      clock.now = due;
    }
    expect(waits).toEqual([2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, ...Array(8).fill(3600)]);
    expect(dispatch.dueAt()).toBeUndefined();
  }));

test.each([
  [0, 1600],
  [0.9999, 2400],
])("a wait is up to a fifth shorter or longer, by chance", (chance, wait) =>
  withCatalog(({ put, fail, clock, dispatch }) => {
    vi.spyOn(Math, "random").mockReturnValue(chance);
    put("k");
    fail(DOWN);
    expect(dispatch.dueAt() - clock.now).toBe(wait);
  }),
);

test("a pause that the destination asks for holds all its events, also when an earlier round then succeeds", () =>
  withCatalog(({ fill, fail, clock, dispatch }) => {
    fill(100);
    const earlier = dispatch.begin(ARN);
    fail({ ...DOWN, retryAfterMs: 120 * SECOND }, 1);
    const delivered = earlier.events.map(({ id }) => id);
    expect(dispatch.finish(ARN, earlier.id, { delivered, failed: [] }, true)).toBeUndefined();
    clock.now += 119 * SECOND;
    expect(dispatch.begin(ARN)).toBeUndefined();
    clock.now += SECOND;
    expect(dispatch.begin(ARN).events).toHaveLength(32);
  }));

test("a destination that is gone has a long backlog failed a batch at a time, and then needs no alarm", () =>
  withCatalog(({ fill, fail, clock, dispatch, outbox }) => {
    fill(6000);
    fail({ ...DOWN, gone: true }, 1);
    expect(dispatch.begin(ARN)).toBeUndefined();
    let steps = 0;
    for (; dispatch.dueAt() <= clock.now; steps++) dispatch.step(clock.now);
    expect([steps, dispatch.dueAt()]).toEqual([2, undefined]);
    expect(outbox.status().lanes).toMatchObject([{ pending: 0, failed: 6000 }]);
  }));

test("events are lent to one consumer at a time, and again when it is not heard from", () =>
  withCatalog(({ fill, dispatch, clock }) => {
    fill(300);
    const rounds = Array.from({ length: 9 }, () => dispatch.begin(ARN));
    expect(rounds.pop()).toBeUndefined();
    expect(new Set(rounds.flatMap(({ events }) => events.map(({ id }) => id))).size).toBe(8 * 32);
    clock.now += 30 * SECOND;
    expect(dispatch.begin(ARN).events).toEqual(rounds[0].events);
  }));

test("a destination that is down gets one round at a time, with pauses, until it takes something", () =>
  withCatalog(({ fill, fail, dispatch, clock }) => {
    vi.spyOn(Math, "random").mockReturnValue(0.5);
    fill(300);
    const pauses = [];
    for (let round = 0; round < 10; round++) {
      fail(DOWN, 6);
      expect(dispatch.begin(ARN)).toBeUndefined();
      pauses.push(dispatch.dueAt() - clock.now);
      clock.now = dispatch.dueAt();
    }
    expect([pauses[0], pauses.at(-1)]).toEqual([2 * SECOND, 30 * SECOND]);
    const probe = dispatch.begin(ARN);
    expect(dispatch.begin(ARN)).toBeUndefined();
    expect(dispatch.finish(ARN, probe.id, { delivered: [probe.events[0].id], failed: [] }, true)).toBeDefined();
    expect(dispatch.begin(ARN)).toBeDefined();
  }));

test("a long backlog fails by age, and is replayed or discarded a batch at a time", () =>
  withCatalog(({ fill, fail, outbox, clock }) => {
    const counts = () => outbox.status().lanes.map(({ pending, failed }) => [pending, failed]);
    fill(6000);
    for (const _ of [1, 2]) {
      clock.now += DAY + 1;
      fail(DOWN, 1);
    }
    expect(counts()).toEqual([[2, 5998]]);
    const first = outbox.replay({});
    expect([first.count, outbox.replay({ after: first.last })]).toEqual([5000, { count: 1000 }]);
    expect(counts()).toEqual([[6000, 0]]);
    expect(outbox.discard({}, false)).toEqual({ count: 0 });
    expect(outbox.discard({ after: outbox.discard({}, true).last }, true)).toEqual({ count: 1000 });
    expect(counts()).toEqual([]);
  }));

test("an outbox is drained when it is empty, or holds only events that failed 30 days ago", () =>
  withCatalog(({ put, fail, outbox, clock }) => {
    expect(outbox.isDrained()).toBe(true);
    put("k");
    while (outbox.status().lanes[0].pending > 0) {
      clock.now += 40 * DAY;
      expect(outbox.isDrained()).toBe(false);
      fail(DOWN);
    }
    clock.now += 29 * DAY;
    expect(outbox.isDrained()).toBe(false);
    clock.now += 2 * DAY;
    expect(outbox.isDrained()).toBe(true);
  }));

test("an intent is kept only if a rule cares, and is not checked while its caller renews it", () =>
  withCatalog(({ intents, outbox, clock }) => {
    const [put, removal] = [
      { action: "Put", key: "k", since: clock.now },
      { action: "Delete", key: "k" },
    ];
    expect(intents.open([removal], ACTOR)).toBeUndefined();
    const call = intents.open([removal, put], ACTOR);
    expect([outbox.status().intents, outbox.isDrained()]).toEqual([1, false]);
    clock.now += 20 * SECOND;
    intents.renew(call);
    expect(intents.dueAt()).toBe(clock.now + 30 * SECOND);
    intents.settle(call, [], [], ACTOR);
    expect([intents.dueAt(), outbox.isDrained()]).toEqual([undefined, true]);
  }));
