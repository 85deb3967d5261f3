import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { startGoogle } from "../../services/events/google.ts";
import { keyOf, startReceiver } from "../../services/events/receiver.ts";
import { newBucket, watchedBucket } from "../../services/events/scene.ts";
import { eventually, selvedge, startServer, type TestServer, tempDir } from "../../support/index.ts";

let server: TestServer;
let google: Awaited<ReturnType<typeof startGoogle>>;
beforeAll(async () => {
  google = await startGoogle();
  server = await startServer({ vars: { ...google.vars, EVENT_MAX_ATTEMPTS: 1 } });
});

const cli = (...args: string[]) => selvedge(server, args);
const json = async (...args: string[]) => (await cli(...args, "--json")).json();

function saved(contents: string | Buffer) {
  const path = join(tempDir(), "key.json");
  writeFileSync(path, contents);
  return path;
}

describe.concurrent("selvedge destination and selvedge events", () => {
  test("a webhook's secret is rotated, with an overlap or at once", async () => {
    const { hook } = await watchedBucket(server.credentials);
    const hoursLeft = ({ oldSecretEndsAt }) => Math.round((Date.parse(oldSecretEndsAt) - Date.now()) / 3_600_000);
    const first = await json("destination", "rotate", hook.name, "--overlap", "5h");
    const second = await json("destination", "rotate", hook.name, "--now");
    expect([hoursLeft(first), Math.abs(hoursLeft(second))]).toEqual([5, 0]);
    expect(new Set([hook.secret, first.signingSecret, second.signingSecret]).size).toBe(3);
    expect((await cli("destination", "rotate", hook.name, "--overlap", "31d")).stderr).toContain("at most 30 days");
  });

  test("a webhook is added, named in rules, and removed", async () => {
    const [hook, { Bucket, put }] = [await startReceiver(), await newBucket(server.credentials)];
    const { arn, signingSecret } = await json("destination", "add", "videos", "--webhook", hook.url);
    expect(arn).toBe(`arn:selvedge:webhook::${server.credentials.projectId}:videos`);
    hook.secret = signingSecret;

    const set = (...flags: string[]) => json("events", "set", `s3://${Bucket}`, "--destination", "videos", ...flags);
    await set();
    await set("--id", "gone", "--event", "ObjectRemoved:Delete,s3:ObjectRemoved:DeleteMarkerCreated", "--skip-test");
    await set("--event", "ObjectCreated:*", "--prefix", "in/", "--suffix", ".mp4");
    expect(await json("events", "show", Bucket)).toEqual({
      rules: [
        { id: "videos", destination: arn, events: ["s3:ObjectCreated:*"], prefix: "in/", suffix: ".mp4" },
        { id: "gone", destination: arn, events: ["s3:ObjectRemoved:Delete", "s3:ObjectRemoved:DeleteMarkerCreated"] },
      ],
      backlog: [],
      unconfirmed: 0,
    });
    expect(hook.taken).toHaveLength(2);
    await put("in/a.mp4");
    expect((await hook.wait(1)).map(keyOf)).toEqual(["in/a.mp4"]);

    expect((await json("events", "unset", Bucket, "gone")).rules).toMatchObject([{ id: "videos" }]);
    expect((await cli("events", "unset", Bucket, "--all")).stdout).toBe("No event rules.\n");
    expect((await cli("destination", "list")).stdout).toContain(arn);
    await json("destination", "remove", "videos");
    expect((await cli("destination", "list")).stdout).not.toContain(arn);
  });

  test("failed events are listed as plain text, then replayed or discarded", async () => {
    const { Bucket, put, hook, events, isDrained } = await watchedBucket(server.credentials);
    hook.answer = () => 500;
    for (const key of ["red\u001b[31m", "b", "c"]) await put(key);
    await eventually(async () => (await events("GET", "failed")).events.length === 3);
    expect((await cli("events", "failed", Bucket)).stdout).toMatch(
      /ObjectCreated:Put +red\\u001b\[31m +The webhook answered 500\.\n/,
    );
    expect((await cli("events", "show", Bucket)).stdout).toMatch(/:hook-\d+ +0 +3 +The webhook answered 500/);
    const listed = await json("events", "failed", Bucket, "--limit", "2");
    expect(listed).toMatchObject({ truncated: true, events: [{}, { key: "b" }] });

    hook.answer = () => 200;
    expect(await json("events", "discard", Bucket, listed.events[0].id)).toEqual({ discarded: 1 });
    expect(await json("events", "replay", Bucket, "--destination", hook.name)).toEqual({ replayed: 2 });
    await eventually(isDrained);
    expect(hook.keys().sort()).toEqual(["b", "c"]);
  });

  test.for([
    ["as Google writes it", (text) => text],
    ["in UTF-16 with CRLF", (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["with its line ends escaped twice", (text) => text.replaceAll("\\n", "\\\\n")],
  ])("a key file %s publishes to a topic of its project", async ([label, rewrite]) => {
    const name = label.replaceAll(" ", "-");
    const topic = google.addTopic(name);
    const file = saved(rewrite(JSON.stringify(topic.file, null, 2)));
    const added = await json("destination", "add", name, "--pubsub", name, "--service-account", file);
    expect(added.arn).toBe(`arn:gcp:pubsub::acme:${name}`);
    await (await newBucket(server.credentials)).notify(added);
    expect(topic.messages).toMatchObject([{ Event: "s3:TestEvent" }]);
  });

  test.for([
    ['{"private_key": "hush', "it is not valid JSON, at line 1"],
    ['{"type": "authorized_user", "client_secret": "hush"}', '"type" must be "service_account"'],
    ['{"client_email": "a@b", "private_key": "hush"}', '"private_key" is not a whole PEM key'],
    ['"hush"', '"client_email" is missing'],
  ])("the key file %s is refused without being quoted", async ([contents, message]) => {
    const { code, stderr } = await cli(
      "destination",
      "add",
      "x",
      "--pubsub",
      "topic",
      "--service-account",
      saved(contents),
    );
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(stderr).not.toContain("hush");
  });

  test.for([
    ["destination add x", 2, "--webhook URL, --pubsub TOPIC or --queue BINDING"],
    ["destination add x --pubsub topic", 2, "--service-account"],
    ["destination add x --webhook a --queue b", 2, "cannot be used with"],
    ["destination remove absent", 3, 'no destination "absent"'],
    ["events show s3://absent", 3, "bucket does not exist"],
    ["events unset s3://absent", 2, "a rule's id or --all"],
    ["events discard s3://absent", 2, "gone for good"],
  ])("selvedge %s says what is wrong", async ([line, exitCode, message]) => {
    const { code, stderr } = await cli(...line.split(" "));
    expect([code, stderr]).toEqual([exitCode, expect.stringContaining(message)]);
  });
});
