import { beforeAll, expect, test } from "vitest";
import { eventually, selvedge, startServer, type TestServer } from "../../support/index.ts";
import { api, newBucket } from "./scene.ts";

let server: TestServer;
beforeAll(async () => {
  server = await startServer({
    entry: "test/services/events/queue.worker.ts",
    queueProducers: { QUEUE_UPLOADS: "selvedge-gc" },
    vars: { EVENT_RETRY_SECONDS: 1 },
    quiet: true,
  });
});

const consumed = () =>
  server.log.flatMap(
    (line) =>
      /^consumed (.*)/
        .exec(line)
        ?.slice(1)
        .map((json) => JSON.parse(json)) ?? [],
  );
const asOperator = (body: object) =>
  api(
    { ...server.credentials, accessGrant: server.credentials.adminToken },
    "POST",
    "/projects/default/destinations",
    body,
  );

test("a project cannot give itself a queue, nor use the operator's route", async () => {
  const body = { name: "mine", type: "queue", binding: "QUEUE_UPLOADS" };
  expect((await api(server.credentials, "POST", "/destinations", body)).status).toBe(403);
  expect((await api(server.credentials, "POST", "/projects/default/destinations", body)).status).toBe(401);
});

test.for([
  ["LOG_QUEUE", "has a name like QUEUE_UPLOADS"],
  ["QUEUE_ABSENT", "no queue bound as QUEUE_ABSENT"],
])("the binding %s is refused", async ([binding, message]) => {
  expect((await asOperator({ name: "q", type: "queue", binding })).error.message).toContain(message);
});

test("the operator gives a queue to a project, whose events reach the queue's consumer as objects", async () => {
  const tenant = await server.createProject("tenant");
  const add = ["destination", "add", "uploads", "--queue", "QUEUE_UPLOADS", "--project", "tenant", "--json"];
  const { arn } = (await selvedge(server, add)).json();
  expect(arn).toBe(`arn:selvedge:queue::${tenant.projectId}:uploads`);
  const { put, notify, events } = await newBucket(tenant);
  await notify({ arn });
  await put("k");
  await eventually(() => {
    expect(consumed()).toMatchObject([{ Event: "s3:TestEvent" }, { Records: [{ s3: { object: { key: "k" } } }] }]);
  });

  await server.restart({ queueProducers: {} });
  await put("unbound");
  await eventually(async () => {
    expect((await events("GET", "status")).backlog[0].lastError).toContain("no queue bound as QUEUE_UPLOADS");
  });
});
