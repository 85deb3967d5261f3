import { DeleteBucketCommand, DeleteObjectCommand, HeadObjectCommand } from "@aws-sdk/client-s3";
import { Webhook } from "standardwebhooks";
import { beforeAll, describe, expect, test } from "vitest";
import { eventually, startServer, type TestServer } from "../../support/index.ts";
import { keyOf, startReceiver } from "./receiver.ts";
import { addWebhook, api, newBucket, watchedBucket } from "./scene.ts";

const LIMIT = 60;
const vars = { EVENT_RETRY_SECONDS: 1, EVENT_MAX_ATTEMPTS: 2, EVENT_OUTBOX_LIMIT: LIMIT };

let server: TestServer;
beforeAll(async () => {
  server = await startServer({ vars });
});

const keys = (count: number) => Array.from({ length: count }, (_, index) => `key-${index}`);

function failures({ events }, count: number, query = "") {
  return eventually(async () => {
    const reply = await events("GET", `failed${query}`);
    return reply.events.length === count && reply.events;
  });
}

describe.concurrent("on one server", () => {
  test("a failed delivery is tried again under the same id", async () => {
    const { put, hook } = await watchedBucket(server.credentials);
    hook.answer = () => (hook.seen.length === 2 ? 500 : 200);
    await put("k");
    await hook.wait(1);
    expect(hook.seen.slice(1).map(({ id }) => id)).toEqual([hook.seen[1].id, hook.seen[1].id]);
  });

  test.for([
    [500, "The webhook answered 500."],
    [302, "The webhook answered 302, and redirects are not followed."],
    ["drop", "The webhook could not be reached."],
  ])(
    "an event that meets %s at every attempt is listed with its error, and can be replayed",
    async ([answer, error]) => {
      const bucket = await watchedBucket(server.credentials);
      const { hook, put, events, isDrained } = bucket;
      hook.answer = () => answer;
      await put("k");
      const [failed] = await failures(bucket, 1);
      expect(failed).toMatchObject({ id: hook.seen[1].id, state: "failed", key: "k", attempts: 2, lastError: error });
      expect((await events("GET", "status")).backlog).toMatchObject([{ destination: hook.arn, pending: 0, failed: 1 }]);
      expect(hook.seen.map(({ path }) => path)).not.toContain("/elsewhere");

      hook.answer = () => 200;
      expect(await events("POST", "replay")).toEqual({ status: 200, count: 1 });
      await eventually(isDrained);
      expect(hook.taken.at(-1)).toMatchObject({ id: failed.id, message: hook.seen[1].message });
    },
  );

  test("a webhook that never answers is given up on after 15 seconds", async () => {
    const { put, hook, events } = await watchedBucket(server.credentials);
    hook.answer = () => "hang";
    await put("k");
    await eventually(async () => {
      expect((await events("GET", "failed?pending=true")).events[0].lastError).toBe(
        "The webhook did not answer within 15 s.",
      );
    });
  });

  test.for([
    ["seconds", () => "600", 600],
    ["a date", () => new Date(Date.now() + 900_000).toUTCString(), 900],
    ["more than an hour", () => "9".repeat(400), 3600],
  ])("a Retry-After of %s puts off the next attempt", async ([, value, seconds]) => {
    const { put, hook, events } = await watchedBucket(server.credentials);
    Object.assign(hook, { answer: () => 429, headers: { "retry-after": value() } });
    await put("k");
    const held = await eventually(
      async () => (await events("GET", "failed?pending=true")).events.find((it) => it.attempts) ?? false,
    );
    expect((Date.parse(held.nextAttemptAt) - Date.now()) / 1000 / seconds).toBeCloseTo(1, 0.7);
  });

  test("after a 410 nothing more is sent, and every event is kept until a replay", async () => {
    const bucket = await watchedBucket(server.credentials);
    const { hook, put, events } = bucket;
    hook.answer = () => 410;
    await put("first");
    await failures(bucket, 1);
    await put("second");
    for (const { lastError } of await failures(bucket, 2)) expect(lastError).toContain("410, so nothing more is sent");
    expect(hook.seen.flatMap(({ message }) => message.Records ?? []).map(keyOf)).toEqual(["first"]);

    hook.answer = () => 200;
    await events("POST", "replay");
    await put("third");
    expect((await hook.wait(3)).map(keyOf)).toEqual(["first", "second", "third"]);
  });

  test("a destination that hangs holds up neither writes nor any other destination", async () => {
    const [stuck, beside] = [await addWebhook(server.credentials), await addWebhook(server.credentials)];
    const [first, second] = [await newBucket(server.credentials), await watchedBucket(server.credentials)];
    await first.notify(stuck, beside);
    const release = Promise.withResolvers();
    stuck.answer = () => release.promise;
    await first.put("first");
    await eventually(() => stuck.seen.length === 2);
    for (const key of keys(8)) await Promise.all([first.put(key), second.put(key)]);
    await Promise.all([beside.wait(9), second.hook.wait(8)]);

    // No request to the hanging webhook has ended yet, so nothing waited for one.
    const { backlog } = await first.events("GET", "status");
    expect(backlog).toContainEqual({ destination: stuck.arn, pending: 9, failed: 0 });
    release.resolve(200);
    await stuck.wait(9);
  });

  test("events that a webhook chokes on do not hold up its others", async () => {
    const bucket = await watchedBucket(server.credentials);
    bucket.hook.answer = ({ Records: [record] }) => (keyOf(record) === "good" ? 200 : 500);
    await Promise.all(keys(20).map((key) => bucket.put(key)));
    await bucket.put("good");
    await failures(bucket, 20);
    expect(bucket.hook.keys()).toEqual(["good"]);
  });

  test("a full outbox refuses the changes that need an event, and takes them again once it has room", async () => {
    const { Bucket, s3, put, events } = await newBucket(server.credentials);
    const hook = await addWebhook(server.credentials);
    await events("POST", "rules", { destination: hook.name, prefix: "key-" });
    hook.answer = () => 500;
    await Promise.all(keys(LIMIT).map((key) => put(key)));

    const refusal = { name: "SlowDown", message: expect.stringContaining(`limit of ${LIMIT} undelivered events`) };
    await expect(put("key-over")).rejects.toMatchObject(refusal);
    await expect(s3.send(new HeadObjectCommand({ Bucket, Key: "key-over" }))).rejects.toMatchObject({
      name: "NotFound",
    });
    await expect(s3.send(new DeleteObjectCommand({ Bucket, Key: "key-0" }))).rejects.toMatchObject(refusal);
    await s3.send(new HeadObjectCommand({ Bucket, Key: "key-0" }));
    await put("no rule names this");

    await failures({ events }, LIMIT);
    hook.answer = () => 200;
    await events("POST", "replay");
    await eventually(() => put("key-late"));
    expect((await hook.wait(LIMIT + 1)).map(keyOf).sort()).toEqual([...keys(LIMIT), "key-late"].sort());
  });

  test("the events of a deleted bucket still arrive, and its failed ones can be replayed", async () => {
    const bucket = await watchedBucket(server.credentials);
    const { Bucket, s3, hook, events } = bucket;
    hook.answer = () => 500;
    await bucket.put("k");
    await s3.send(new DeleteObjectCommand({ Bucket, Key: "k" }));
    await s3.send(new DeleteBucketCommand({ Bucket }));
    await failures(bucket, 2);
    await newBucket(server.credentials, Bucket);
    await failures(bucket, 0);
    await failures(bucket, 2, "?deleted=true");
    hook.answer = () => 200;
    await events("POST", "replay?deleted=true");
    expect((await hook.wait(2)).map(({ eventName }) => eventName)).toEqual([
      "ObjectCreated:Put",
      "ObjectRemoved:Delete",
    ]);
  });

  test("events wait for a destination that is removed, and go to the one that takes its name", async () => {
    const bucket = await watchedBucket(server.credentials);
    const { name, arn } = bucket.hook;
    await bucket.put("before");
    await eventually(bucket.isDrained);
    await api(server.credentials, "DELETE", `/destinations/${name}`);
    await bucket.put("after");
    expect((await failures(bucket, 1))[0].lastError).toContain(`no destination "${arn}"`);
    const successor = await addWebhook(server.credentials, { name });
    await bucket.events("POST", "replay", { destination: name });
    expect((await successor.wait(1)).map(keyOf)).toEqual(["after"]);
    expect(bucket.hook.keys()).toEqual(["before"]);
  });

  test("while a secret changes, a receiver with either the old or the new one accepts each message", async () => {
    const { put, hook, isDrained } = await watchedBucket(server.credentials);
    const rotate = (body) => api(server.credentials, "POST", `/destinations/${hook.name}/secret`, body);
    const acceptedBy = async (key, secrets) => {
      await put(key);
      await eventually(isDrained);
      const { headers, message } = hook.taken.at(-1);
      return secrets.map((secret) => {
        const sentAt = new Date(headers["webhook-timestamp"] * 1000);
        const signature = new Webhook(secret).sign(headers["webhook-id"], sentAt, JSON.stringify(message));
        return headers["webhook-signature"].split(" ").includes(signature);
      });
    };
    const secrets = [hook.secret, (await rotate({})).signingSecret];
    expect(await acceptedBy("during", secrets)).toEqual([true, true]);
    await api(server.credentials, "POST", "/destinations", {
      name: hook.name,
      type: "webhook",
      url: hook.url,
      replace: true,
    });
    expect(await acceptedBy("replaced", secrets)).toEqual([true, true]);

    hook.secret = (await rotate({ overlapSeconds: 0 })).signingSecret;
    expect(await acceptedBy("after", [...secrets, hook.secret])).toEqual([false, false, true]);
    expect([hook.forged, (await rotate({ overlapSeconds: -1 })).status]).toEqual([0, 400]);
  });

  test("a replaced webhook keeps its ARN and its signing secret", async () => {
    const { put, hook, isDrained } = await watchedBucket(server.credentials);
    await put("before");
    await eventually(isDrained);
    const moved = Object.assign(await startReceiver(), { secret: hook.secret });
    const body = { name: hook.name, type: "webhook", url: moved.url, replace: true };
    expect(await api(server.credentials, "POST", "/destinations", body)).toMatchObject({
      arn: hook.arn,
      signingSecret: hook.secret,
    });
    await put("after");
    expect((await moved.wait(1)).map(keyOf)).toEqual(["after"]);
  });
});

test("what the queue drops is listed, and arrives once the queue works", async () => {
  const lossy = await startServer({
    vars: { EVENT_LEASE_SECONDS: 1 },
    queueProducers: { EVENT_QUEUE: "nobody-reads-this" },
  });
  const { put, hook, events } = await watchedBucket(lossy.credentials);
  await put("k");
  await eventually(async () => {
    expect((await events("GET", "status")).backlog).toMatchObject([
      { pending: 1, lastError: "The event queue did not reach a consumer in time." },
    ]);
  });
  expect((await events("GET", "failed?pending=true")).events).toMatchObject([
    { key: "k", state: "pending", lastError: "The event queue did not reach a consumer in time." },
  ]);
  await lossy.restart({ queueProducers: {} });
  expect((await hook.wait(1)).map(keyOf)).toEqual(["k"]);
});
