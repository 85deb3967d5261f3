import { beforeAll, expect, test } from "vitest";
import { eventually, startServer, type TestServer } from "../../support/index.ts";
import { keyFile, startGoogle } from "./google.ts";
import { keyOf } from "./receiver.ts";
import { api, newBucket } from "./scene.ts";

let server: TestServer;
let google: Awaited<ReturnType<typeof startGoogle>>;
beforeAll(async () => {
  google = await startGoogle();
  server = await startServer({ vars: { ...google.vars, EVENT_RETRY_SECONDS: 1 } });
});

let made = 0;
function addTopic(credentials, topic: string, { client_email: clientEmail, private_key: privateKey }) {
  const body = { name: `topic-${++made}`, type: "pubsub", topic, clientEmail, privateKey };
  return api(credentials, "POST", "/destinations", body);
}

async function publishing(name: string) {
  const topic = google.addTopic(name);
  const destination = await addTopic(server.credentials, topic.path, topic.file);
  const bucket = await newBucket(server.credentials);
  await bucket.notify(destination);
  const keys = () => topic.messages.flatMap(({ Records = [] }) => Records.map(keyOf));
  return { ...bucket, topic, destination, keys };
}

const refusal = (text: string) => ({ name: "InvalidArgument", message: expect.stringContaining(text) });

test("each event is one message on the topic, and one token serves them all", async () => {
  const { Bucket, put, topic, destination, keys, isDrained } = await publishing("up+loads%1");
  expect(destination.arn).toBe("arn:gcp:pubsub::acme:up+loads%1");
  const written = Array.from({ length: 50 }, (_, index) => `key-${index}`).sort();
  await Promise.all(written.map((key) => put(key)));
  await eventually(isDrained);
  expect(topic.messages[0]).toMatchObject({ Service: "Storj S3", Event: "s3:TestEvent", Bucket });
  expect(topic.messages.slice(1).map(({ Records }) => Records.length)).toEqual(written.map(() => 1));
  expect(keys().sort()).toEqual(written);
  expect(topic.grants()).toBe(1);
});

test("a token is replaced when Google stops taking it, and when it is about to expire", async () => {
  const { put, topic, keys, isDrained } = await publishing("renewed");
  google.tokens.clear();
  google.state.expiresIn = 30;
  for (const key of ["a", "b"]) {
    await put(key);
    await eventually(isDrained);
  }
  google.state.expiresIn = 3599;
  expect([keys(), topic.grants()]).toEqual([["a", "b"], 3]);
});

test("events wait out an outage, which shows in Google's words", async () => {
  const { put, events, keys, isDrained } = await publishing("outage");
  google.state.unavailable = true;
  await put("k");
  await eventually(async () => {
    expect((await events("GET", "status")).backlog[0].lastError).toBe(
      "Pub/Sub answered 503: The service is unavailable.",
    );
  });
  google.state.unavailable = false;
  await eventually(isDrained);
  expect(keys()).toEqual(["k"]);
});

test("a topic that does not exist fails the test event, with the reason", async () => {
  const destination = await addTopic(server.credentials, "arn:gcp:pubsub::acme:absent", google.addTopic("other").file);
  const { notify } = await newBucket(server.credentials);
  await expect(notify(destination)).rejects.toMatchObject(refusal("Pub/Sub answered 404: Resource not found."));
});

test("one tenant cannot publish to another's topic, by its ARN, with its own account or under the other's address", async () => {
  const { topic, destination } = await publishing("private");
  const stranger = await server.createProject("stranger");
  const { notify } = await newBucket(stranger);
  await expect(notify(destination)).rejects.toMatchObject(refusal(`no destination "${destination.arn}"`));

  const own = await addTopic(stranger, topic.path, google.addTopic("strangers").file);
  await expect(notify(own)).rejects.toMatchObject(refusal("403: User not authorized."));
  await api(stranger, "DELETE", `/destinations/${own.name}`);

  const claimed = await addTopic(stranger, topic.path, keyFile(topic.file.client_email).file);
  await expect(notify(claimed)).rejects.toMatchObject(refusal("Invalid JWT Signature."));
  expect(topic.messages).toHaveLength(1);
});

test.for([
  ["projects/acme/topics/a", "is not a Pub/Sub topic"],
  ["projects/acme/topics/../../other", "is not a Pub/Sub topic"],
  ["arn:gcp:pubsub:europe:acme:topic", "is not a Pub/Sub topic"],
  ["projects/acme/topics/goog-reserved", "is not a Pub/Sub topic"],
])("%s is refused", async ([path, message]) => {
  const { error } = await addTopic(server.credentials, path, keyFile("a@b").file);
  expect(error).toMatchObject({ code: "InvalidArgument", message: expect.stringContaining(message) });
});

test("a damaged private key is refused without being quoted", async () => {
  const { file } = keyFile("a@b");
  const damaged = { ...file, private_key: file.private_key.replace(/\n.{64}\n/, "\n") };
  expect((await addTopic(server.credentials, "projects/acme/topics/any", damaged)).error.message).toBe(
    "The service account's private key is not an RSA key in PKCS #8 PEM.",
  );
});
