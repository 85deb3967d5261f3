import { GetBucketNotificationConfigurationCommand } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { addWebhook, EVERYTHING, newBucket, watchedBucket } from "../../services/events/scene.ts";
import { startServer, type TestServer } from "../../support/index.ts";

let server: TestServer;
let bucket: Awaited<ReturnType<typeof watchedBucket>>;
beforeAll(async () => {
  server = await startServer();
  bucket = await watchedBucket(server.credentials);
});

async function read({ s3, Bucket }) {
  const { $metadata, ...configuration } = await s3.send(new GetBucketNotificationConfigurationCommand({ Bucket }));
  return configuration;
}

function putXml(Bucket: string, rules: string, credentials = server.credentials) {
  const body = `<NotificationConfiguration>${rules.replaceAll("ARN", bucket.hook.arn)}</NotificationConfiguration>`;
  return new Client(credentials).s3({ method: "PUT", bucket: Bucket, query: { notification: "" }, body });
}

const topic = (inside = "", event = "s3:ObjectCreated:*") =>
  `<TopicConfiguration><Topic>ARN</Topic><Event>${event}</Event>${inside}</TopicConfiguration>`;
const filter = (...pairs: string[][]) =>
  `<Filter><S3Key>${pairs.map(([name, value]) => `<FilterRule><Name>${name}</Name><Value>${value}</Value></FilterRule>`).join("")}</S3Key></Filter>`;

test("a configuration reads back as it was written, and an empty one clears it", async () => {
  const fresh = await newBucket(server.credentials);
  const { arn } = bucket.hook;
  expect(await read(fresh)).toEqual({});
  const FilterRules = [
    { Name: "prefix", Value: ` <${"😀".repeat(1021)}&` },
    { Name: "suffix", Value: ".jpg " },
  ];
  const configuration = {
    TopicConfigurations: [
      {
        Id: "<one>",
        TopicArn: arn,
        Events: ["s3:ObjectCreated:Put", "s3:ObjectCreated:Copy"],
        Filter: { Key: { FilterRules } },
      },
      { Id: "two", TopicArn: arn, Events: ["s3:ObjectRemoved:DeleteMarkerCreated"] },
    ],
    QueueConfigurations: [{ Id: "three", QueueArn: arn, Events: EVERYTHING }],
    LambdaFunctionConfigurations: [{ Id: "four", LambdaFunctionArn: arn, Events: ["s3:ObjectRemoved:Delete"] }],
  };
  await fresh.configure(configuration);
  expect(await read(fresh)).toEqual(configuration);
  await fresh.configure({});
  expect(await read(fresh)).toEqual({});
});

test("the deprecated form, with one event and no id, is taken and given an id", async () => {
  const fresh = await newBucket(server.credentials);
  await putXml(fresh.Bucket, topic(filter(["Prefix", "in/"])));
  expect((await read(fresh)).TopicConfigurations).toEqual([
    {
      Id: expect.stringMatching(/^\w+$/),
      TopicArn: bucket.hook.arn,
      Events: ["s3:ObjectCreated:*"],
      Filter: { Key: { FilterRules: [{ Name: "prefix", Value: "in/" }] } },
    },
  ]);
});

test.for([
  [
    "an unknown type",
    topic("", "s3:ObjectRestore:Post"),
    "InvalidArgument",
    '"s3:ObjectRestore:Post" is not supported',
  ],
  ["no type", "<TopicConfiguration><Topic>ARN</Topic></TopicConfiguration>", "InvalidArgument", "names no event type"],
  [
    "an unknown destination",
    topic().replace("ARN", "arn:aws:sns:x:1:t"),
    "InvalidArgument",
    'no destination "arn:aws:sns:x:1:t"',
  ],
  ["no destination", topic().replace("<Topic>ARN</Topic>", ""), "MalformedXML", "needs a <Topic>"],
  ["two rules with one id", topic("<Id>a</Id>").repeat(2), "InvalidArgument", 'Two rules have the id "a"'],
  ["101 rules", topic().repeat(101), "InvalidArgument", "at most 100 event rules"],
  ["a long prefix", topic(filter(["prefix", "a".repeat(1025)])), "InvalidArgument", "at most 1024 characters"],
  ["two suffixes", topic(filter(["suffix", "a"], ["Suffix", "b"])), "InvalidArgument", "at most one suffix"],
  ["an unknown filter", topic(filter(["regex", "a"])), "InvalidArgument", 'not "regex"'],
  ["a misplaced filter", topic("<Filter><Prefix>a</Prefix></Filter>"), "MalformedXML", "cannot hold <Prefix>"],
  ["EventBridge", "<EventBridgeConfiguration/>", "NotImplemented", "EventBridge"],
])("%s is refused by name, with no test event and no change", async ([, rules, code, message]) => {
  const [before, seen] = [await read(bucket), bucket.hook.seen.length];
  await expect(putXml(bucket.Bucket, rules)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
  expect([await read(bucket), bucket.hook.seen.length]).toEqual([before, seen]);
});

test("a failed test event refuses the configuration with the reason, unless validation is skipped", async () => {
  const watched = await watchedBucket(server.credentials);
  const before = await read(watched);
  const broken = await addWebhook(server.credentials);
  broken.answer = () => 404;
  await expect(watched.notify(watched.hook, broken)).rejects.toMatchObject({
    name: "InvalidArgument",
    message: `Nothing was saved, because the test event to ${broken.arn} failed. The webhook answered 404.`,
  });
  expect(await read(watched)).toEqual(before);

  const configuration = { TopicConfigurations: [{ Id: "a", TopicArn: broken.arn, Events: EVERYTHING }] };
  await watched.configure(configuration, { SkipDestinationValidation: true });
  expect([await read(watched), broken.seen.length]).toEqual([configuration, 1]);
});

test("configuring needs the manage permission", async () => {
  const writer = await new Client(server.credentials).share(bucket.Bucket, "", {
    allow: ["read", "write", "list", "delete"],
  });
  await expect(putXml(bucket.Bucket, "", writer)).rejects.toMatchObject({ code: "AccessDenied" });
});
